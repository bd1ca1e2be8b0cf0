in vec3 position;
out vec3 particle;

void main() { particle = position; }
