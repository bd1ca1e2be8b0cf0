// A splat for each particle. The file that includes this defines `outline_splat`.

in vec3 position;
in vec3 velocity;

void main() {
    Splat splat = splat_for(position);
#ifdef SHOW_PARTICLES
    outline_splat(splat, length(velocity));
#else
    outline_splat(splat, is_drop(splat));
#endif
}
