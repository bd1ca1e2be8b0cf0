#include "liquid/resolve.glsl"

void main() { resolve(); }
