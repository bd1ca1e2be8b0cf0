// The first liquid that each pixel of the image sees: its normal times its coverage, and its view depth,
// which is 0 when the camera is in the liquid. Wet walls are exact; the free surface is upsampled from the
// liquid's smaller buffers without mixing surfaces at different depths.
#include "lib/background.glsl"
#include "lib/camera.glsl"
#include "lib/field.glsl"

uniform sampler2D front_surface_texels;
uniform vec2 buffer_size;
uniform sampler2D bounds;
in vec2 uv;
in vec3 pixel_ray;
out vec4 front;

vec4 upsampled(vec2 at) {
    vec2 position = at * buffer_size - 0.5, f = fract(position);
    vec4 texels[4];
    vec4 depths;
    for (int i = 0; i < 4; i++) {
        texels[i] = textureLod(front_surface_texels, (floor(position) + vec2(i & 1, i >> 1) + 0.5) / buffer_size, 0.0);
        depths[i] = texels[i].w;
    }
    vec4 weights = vec2(1.0 - f.x, f.x).xyxy * vec2(1.0 - f.y, f.y).xxyy * vec4(greaterThan(depths, vec4(0)));
    float coverage = smoothstep(0.3, 0.62, textureLod(bounds, at, 0.0).w) * step(1e-4, dot(weights, vec4(1)));

    // Where two surfaces meet, the one nearer to the mean depth has the larger share of this pixel.
    float mean = dot(weights, depths) / max(dot(weights, vec4(1)), 1e-9);
    vec4 off_mean = mix(vec4(FAR), abs(depths - mean), greaterThan(weights, vec4(0)));
    vec2 pair = mix(depths.zw, depths.xy, lessThan(off_mean.xy, off_mean.zw));
    float chosen = min(off_mean.x, off_mean.z) < min(off_mean.y, off_mean.w) ? pair.x : pair.y;
    float same_surface = 3.0 * spacing + 16.0 * chosen * half_extent.y / buffer_size.y;
    weights *= step(abs(depths - chosen), vec4(same_surface));

    vec4 sum = mat4(texels[0], texels[1], texels[2], texels[3]) * weights;
    return vec4(coverage * normalize_or(sum.xyz, -camera_axes[2]), sum.w / max(dot(weights, vec4(1)), 1e-9));
}

void main() {
    vec3 ray = pixel_ray;
    vec2 span = field_span(eye, ray);
    float entry_depth = max(span.x, 0.0);
    vec3 entry = eye + entry_depth * ray;
    front = liquid_distance(entry) < 0.0 ? vec4(wall_normal(entry), entry_depth) : upsampled(uv + jitter);
    // Splats overhang the walls, so that the filters have something to work on up to the waterline.
    bool in_tank = entry_depth < span.y && front.w < span.y && front.w > span.x - 3.0 * spacing;
    bool hidden = front.w > solid_depth_at(uv) - FLUSH * spacing;
    if (!in_tank || hidden || front.xyz == vec3(0)) discard;
}
