flat in vec4 added;
out vec4 sum;

void main() { sum = added; }
