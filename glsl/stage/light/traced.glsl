// What stage/light/photons.frag wrote. Where it traced nothing, both are zero.
uniform sampler2D landings_texels, powers_texels;
uniform vec2 photon_map_half_size;  // their size

vec4 landing_at(vec2 center) { return textureLod(landings_texels, center / photon_map_half_size, 0.0); }
vec4 power_at(vec2 center) { return textureLod(powers_texels, center / photon_map_half_size, 0.0); }
