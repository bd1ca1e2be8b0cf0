// Ripples tilt the surface's normal. They are a millimetre or so high, and do not move it.
#include "liquid/box.glsl"

#ifdef RIPPLES
uniform sampler2D ripple_map;  // the slopes along x and z, and the level of the surface that has them
uniform vec4 ripple_area;      // corner and size, in x and z
uniform float ripple_texel;    // metres
#endif

// `width` is that of the ray's cone there, in metres. Finer ripples would shimmer, and are averaged away.
vec3 rippled(vec3 normal, vec3 point, float width) {
#ifdef RIPPLES
    vec2 at = (point.xz - ripple_area.xy) / ripple_area.zw;
    vec3 stored = textureLod(ripple_map, at, log2(max(width / ripple_texel, 1.0))).xyz;
    float on_it = 1.0 - smoothstep(2.0, 4.0, abs(point.y - stored.z) / spacing);
    on_it *= smoothstep(0.2, 0.6, normal.y) * float(at == clamp(at, 0.0, 1.0));
    return normalize_or(normal - on_it * normal.y * vec3(stored.x, 0.0, stored.y), normal);
#else
    return normal;
#endif
}

// For a ray whose cone is this wide. Seen at a slant, it covers a longer strip of the surface.
vec3 rippled(vec3 normal, vec3 point, vec3 direction, float width) {
    return rippled(normal, point, width / max(abs(dot(direction, normal)), 0.3));
}
