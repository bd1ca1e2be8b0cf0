// The first liquid that a pixel of the image sees. Wet walls are exact; the free surface is upsampled from the
// liquid's smaller buffers without mixing surfaces at different depths.
#include "stage/background.glsl"
#include "liquid/buffers.glsl"
#include "lib/camera.glsl"
#include "liquid/field.glsl"
#include "liquid/ripples.glsl"

uniform bool eye_is_wet;

const vec2 FAST_TURN = vec2(0.025, 0.05);  // radians from pixel to pixel

struct FirstLiquid {
    float coverage;  // of the pixel
    vec3 normal;
    float depth;  // 0 if the camera is in the liquid
    float turn;   // radians by which the normal changes from pixel to pixel
};

// The mean of two differences between texels, each counted only as far as both its ends are.
vec3 change_of_normal(vec4 from_a, vec4 to_a, vec4 from_b, vec4 to_b, vec2 weights) {
    return (weights.x * (to_a - from_a) + weights.y * (to_b - from_b)).xyz / max(weights.x + weights.y, 1e-9);
}

FirstLiquid upsampled(vec2 at) {
    vec2 position = at * buffer_size - 0.5, f = fract(position);
    vec4 texels[4];
    vec4 depths;
    for (int i = 0; i < 4; i++) {
        texels[i] = texelFetch(front_surface, clamp(ivec2(floor(position)) + ivec2(i & 1, i >> 1), ivec2(0), ivec2(buffer_size) - 1), 0);
        depths[i] = texels[i].w;
    }
    vec4 weights = vec2(1.0 - f.x, f.x).xyxy * vec2(1.0 - f.y, f.y).xxyy * vec4(greaterThan(depths, vec4(0)));
    float outline = textureLod(bounds, at, 0.0).w;
    float coverage = smoothstep(OUTLINE.x, OUTLINE.y, outline) * step(1e-4, dot(weights, vec4(1)));

    // Where two surfaces meet, the one nearer to the mean depth has the larger share of this pixel.
    float mean = dot(weights, depths) / max(dot(weights, vec4(1)), 1e-9);
    vec4 off_mean = mix(vec4(FAR), abs(depths - mean), greaterThan(weights, vec4(0)));
    vec2 pair = mix(depths.zw, depths.xy, lessThan(off_mean.xy, off_mean.zw));
    float chosen = min(off_mean.x, off_mean.z) < min(off_mean.y, off_mean.w) ? pair.x : pair.y;
    float same_surface = 3.0 * spacing + 16.0 * chosen * half_extent.y / buffer_size.y;
    vec4 counted = step(abs(depths - chosen), vec4(same_surface)) * vec4(greaterThan(depths, vec4(0)));
    weights *= counted;

    vec4 sum = mat4(texels[0], texels[1], texels[2], texels[3]) * weights;
    vec2 rows = counted.xz * counted.yw * vec2(1.01 - f.y, 0.01 + f.y);
    vec2 columns = counted.xy * counted.zw * vec2(1.01 - f.x, 0.01 + f.x);
    vec3 along_x = change_of_normal(texels[0], texels[1], texels[2], texels[3], rows);
    vec3 along_y = change_of_normal(texels[0], texels[2], texels[1], texels[3], columns);
    bool at_edge = rows == vec2(0) || columns == vec2(0);
    float turn = at_edge ? 1.0 : sqrt(dot(along_x, along_x) + dot(along_y, along_y)) * buffer_size.y / image_size.y;
    return FirstLiquid(coverage, normalize_or(sum.xyz, -camera_axes[2]), sum.w / max(dot(weights, vec4(1)), 1e-9), turn);
}

#ifdef THROUGH_FIELD
const bool SETTLES = true;
#else
const bool SETTLES = LOOK_FINE_SURFACES;
#endif

// Moves the point along its ray onto the field's own surface, and takes the normal there. A method that stays in
// screen space does so only where the normal turns too fast for its buffers, as it does round a stream.
void settle_on_field(inout FirstLiquid first, vec3 ray) {
#ifdef THROUGH_FIELD
    const int STEPS = 2;
    float need = 1.0;
#else
    const int STEPS = 1;
    float need = ramp(FAST_TURN, first.turn);
#endif
    first.depth += snap_to_field(eye + first.depth * ray, ray, -1.0, STEPS, vec2(0.25, 1.0), need, first.normal);
}

// `at` is the pixel's centre, and `ray` the view_ray of its sample.
FirstLiquid first_liquid(vec2 at, vec3 ray) {
    FirstLiquid first = upsampled(at + jitter);
#if defined(FITTED) && !defined(GENTLE)
    if (SETTLES && first.depth > 0.0) settle_on_field(first, ray);
#endif
    first.normal = rippled(first.normal, eye + first.depth * ray, normalize(ray), footprint(first.depth));
#ifdef WALLS_SPLATS
    if (eye_is_wet) first = FirstLiquid(1.0, -camera_axes[2], 0.0, 0.0);
    bool in_tank = true;
#else
    vec2 span = field_span(eye, ray);
    float entry_depth = max(span.x, 0.0);
    vec3 entry = eye + entry_depth * ray;
    if (liquid_distance(entry) < 0.0) first = FirstLiquid(1.0, wall_normal(entry), entry_depth, 0.0);
    // Splats overhang the walls, so that the filters have something to work on up to the waterline.
    bool in_tank = entry_depth < span.y && first.depth < span.y && first.depth > span.x - 3.0 * spacing;
#endif
    bool hidden = !LOOK_IS_LAYER && first.depth > solid_depth_at(at) - FLUSH * spacing;  // a layer is hidden later
    first.coverage = in_tank && !hidden ? first.coverage : 0.0;
    return first;
}
