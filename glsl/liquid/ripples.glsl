// Ripples tilt the surface's normal. They are a millimetre or so high, and do not move it.
#include "liquid/box.glsl"

uniform vec3 meniscus;  // the tank's width and depth, and the capillary length
#ifdef RIPPLES
uniform sampler2D ripple_map;  // the slopes along x and z, and the level of the surface that has them
uniform vec4 ripple_area;      // corner and size, in x and z
uniform float ripple_texel;    // metres
#endif

// Liquid climbs the glass, for a capillary length. The slope is the mean over the ray's cone.
vec3 with_meniscus(vec3 normal, vec3 point, float width) {
#ifdef MENISCUS
    float reach = max(meniscus.z, 0.7 * width) + 1e-12;
    vec2 from_low = max(1.0 - point.xz / (2.5 * reach), 0.0), from_high = max(1.0 - (meniscus.xy - point.xz) / (2.5 * reach), 0.0);
    vec2 slope = min(from_high * from_high, 1.0) - min(from_low * from_low, 1.0);
    normal = normalize(normal - max(normal.y, 0.0) * meniscus.z / reach * vec3(slope.x, 0.0, slope.y));
#endif
    return normal;
}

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
    return rippled(with_meniscus(normal, point, width), point, width / max(abs(dot(direction, normal)), 0.3));
}
