// The tank's panes, which bend nothing. In the laboratory they are thin, and show as their edges. In a built set they
// have a thickness, mirror what is round them, and stand on a base.
#include "lib/camera.glsl"
#include "lib/optics.glsl"
#include "stage/sky.glsl"
#include "stage/solids.glsl"

const float GLASS_INDEX = 1.5;
const float JUST_LEFT = 4e-3;  // scene scales; a ray that leaves liquid at a pane starts again up to this far beyond it
const vec3 PANE_TINT = vec3(0.935, 0.98, 0.96);  // what the iron in window glass leaves of light, head on

// How much of a pixel lies between two distances from an edge.
float band(float to_edge, float from, float to, float blur) {
    return (clamp(to_edge + blur, from, to) - clamp(to_edge - blur, from, to)) / (2.0 * blur);
}

// For each axis, 1 if the nearer of the tank's two faces has a pane.
vec3 panes_near(vec3 point) {
    return mix(low_panes, high_panes, step(0.5 * tank_size, point));
}

// From a point on the tank's box to the nearest edge of a pane.
float to_pane_edge(vec3 point) {
    vec3 to_faces = abs(min(point, tank_size - point));
    // An edge is there if either of the two nearest faces has a pane.
    vec3 panes = panes_near(point) * step(to_faces, vec3(0.999 * max3(to_faces)));
    return max3(panes) > 0.0 ? to_faces.x + to_faces.y + to_faces.z - max3(to_faces) : scene_scale;
}

// Where a ray crosses the tank's box at `point`.
vec3 with_pane_edge(vec3 color, vec3 point, float travelled) {
    vec3 to_faces = abs(min(point, tank_size - point)), light = ambient_terms[3] + 0.4 * sun_color;
    float to_edge = to_pane_edge(point);
#ifdef BUILT_SET
    float width = GLASS_THICKNESS * scene_scale, blur = 1.2 * footprint(travelled) + 1e-6 * width;
    // An edge looks along the whole pane, whose iron leaves a deep green. Its two bevels catch the sky.
    color = mix(color, vec3(0.2, 0.42, 0.38) * (color + 0.06 * light), band(to_edge, -width, width, blur));
    float bevel = point.y > tank_size.y - 2.0 * width ? 0.5 : 0.12;
    color += vec3(0.8, 0.95, 0.92) * light * bevel * band(to_edge, -0.12 * width, 0.12 * width, blur);
    float base = min(to_faces.x, to_faces.z) < 0.01 * width ? band(point.y, -width, 1.8 * width, blur) : 0.0;
    return mix(color, vec3(0.012, 0.04, 0.036) * light + 0.08 * color, base);
#else
    float width = 0.0022 * scene_scale, blur = 1.5 * footprint(travelled) + 1e-6 * width;
    return mix(color, vec3(0.3, 0.52, 0.5) * (0.5 * color + light), 0.8 * band(to_edge, -width, width, blur));
#endif
}

struct Pane {
    vec3 point;
    vec3 mirrored;      // the direction
    float reflectance;  // of one face; 0 if there is no pane
    vec3 tint;
};

// What a ray meets at the tank's box, after so many metres.
Pane pane_at(vec3 origin, vec3 direction, float t) {
    vec3 point = origin + t * direction, normal = box_normal(point, vec3(0), tank_size);
    bool is_pane = normal.y == 0.0 && dot(abs(normal), panes_near(point)) > 0.0;
    float reflectance = is_pane ? fresnel(abs(dot(direction, normal)), 1.0 / GLASS_INDEX) : 0.0;
    return Pane(point, reflect(direction, normal), reflectance, is_pane ? PANE_TINT : vec3(1));
}

// Of both faces of a dry pane, with all the reflections between them.
float dry_reflectance(Pane pane) { return 2.0 * pane.reflectance / (1.0 + pane.reflectance); }

// The share of the sun that reaches a point past the panes, whose edges stop this much more of it.
float past_panes(vec3 point, vec3 towards_sun, float edges) {
    float kept = 1.0;
#ifdef BUILT_SET
    vec2 span = box_span(point, reciprocal(towards_sun), vec3(0), tank_size);
    for (int i = 0; i < 2; i++) {
        Pane pane = pane_at(point, towards_sun, span[i]);
        float in_edge = step(to_pane_edge(pane.point), GLASS_THICKNESS * scene_scale);
        if (tank_visible && span.x < span.y && span[i] > 0.0) kept *= (1.0 - dry_reflectance(pane)) * pane.tint.r * (1.0 - edges * in_edge);
    }
#endif
    return kept;
}
