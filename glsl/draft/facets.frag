in vec3 weights_and_depth;
flat in float leaf;
out vec4 facet;

void main() { facet = vec4(weights_and_depth, leaf); }
