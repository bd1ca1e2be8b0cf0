// The tank's glass, which bends nothing. In the laboratory it is thin, and shows as its edges. In a built set it
// has a thickness, which glows green at its edges, and it stands on a base.
#include "lib/camera.glsl"
#include "lib/optics.glsl"
#include "stage/sky.glsl"
#include "stage/solids.glsl"

const float GLASS_INDEX = 1.5;

// How much of a pixel lies between two distances from an edge.
float band(float to_edge, float from, float to, float blur) {
    return (clamp(to_edge + blur, from, to) - clamp(to_edge - blur, from, to)) / (2.0 * blur);
}

// For each axis, 1 if the nearer of the tank's two faces has a pane.
vec3 panes_near(vec3 point) {
    return mix(low_panes, high_panes, step(0.5 * tank_size, point));
}

// Where a ray crosses the tank's box at `point`.
vec3 with_pane_edge(vec3 color, vec3 point, float travelled) {
    vec3 to_faces = abs(min(point, tank_size - point)), light = ambient_terms[3] + 0.4 * sun_color;
    // An edge is there if either of the two nearest faces has a pane.
    vec3 panes = panes_near(point) * step(to_faces, vec3(0.999 * max3(to_faces)));
    float to_edge = max3(panes) > 0.0 ? to_faces.x + to_faces.y + to_faces.z - max3(to_faces) : scene_scale;
#ifdef BUILT_SET
    float width = GLASS_THICKNESS * scene_scale, blur = 1.2 * footprint(travelled) + 1e-6 * width;
    // An edge looks along the whole pane, whose iron turns it green. Its bevel catches the light.
    color = mix(color, vec3(0.3, 0.62, 0.56) * (0.7 * color + 0.17 * light), 0.9 * band(to_edge, -width, width, blur));
    color += vec3(0.6, 0.8, 0.75) * light * 0.3 * band(to_edge, -0.15 * width, 0.15 * width, 1.6 * blur);
    float base = min(to_faces.x, to_faces.z) < 0.01 * width ? band(point.y, -width, 1.8 * width, blur) : 0.0;
    return mix(color, vec3(0.012, 0.04, 0.036) * light + 0.08 * color, base);
#else
    float width = 0.0022 * scene_scale, blur = 1.5 * footprint(travelled) + 1e-6 * width;
    return mix(color, vec3(0.3, 0.52, 0.5) * (0.5 * color + light), 0.8 * band(to_edge, -width, width, blur));
#endif
}

// Lays the near pane of the tank over what the eye sees `t` metres away.
vec3 behind_pane(vec3 color, vec3 direction, float t) {
    vec2 span = box_span(eye, reciprocal(direction), vec3(0), tank_size);
    bool seen = tank_visible && span.x > 0.0 && span.x <= min(span.y, t + 0.05 * scene_scale);
    vec3 point = eye + span.x * direction, normal = box_normal(point, vec3(0), tank_size);
    bool is_pane = normal.y == 0.0 && dot(abs(normal), panes_near(point)) > 0.0;
    float sheen = is_pane ? fresnel(abs(dot(direction, normal)), 1.0 / GLASS_INDEX) : 0.0;
#ifdef BUILT_SET
    sheen *= t > span.x + 0.01 * scene_scale ? 2.0 - sheen : 0.6;  // dry glass has two faces; the liquid brings its own
    vec3 tinted = is_pane ? color * vec3(0.93, 0.975, 0.955) : color;
    vec3 glazed = mix(tinted, 0.7 * ambient(reflect(direction, normal)) + 0.1 * sun_color, sheen);
#else
    vec3 glazed = mix(color, ambient(reflect(direction, normal)), 0.6 * sheen);
#endif
    return seen ? with_pane_edge(glazed, point, span.x) : color;
}
