flat in vec4 drop;
out vec4 nearest;

void main() { nearest = drop; }
