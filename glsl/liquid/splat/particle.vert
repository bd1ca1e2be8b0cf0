#include "liquid/splat/outline.glsl"

in vec3 position;
in vec3 velocity;

void main() {
#ifdef SHOW_PARTICLES
    outline_splat(splat_for(position), length(velocity));
#else
    outline_splat(splat_for(position), 0.0);
#endif
}
