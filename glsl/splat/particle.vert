in vec3 position;
in vec3 velocity;
out vec3 particle;
out float particle_speed;

void main() {
    particle = position;
#ifdef SHOW_PARTICLES
    particle_speed = length(velocity);
#else
    particle_speed = 0.0;
#endif
}
