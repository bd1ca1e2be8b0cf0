flat in vec3 added;
out vec4 sum;

void main() { sum = vec4(added, 0.0); }
