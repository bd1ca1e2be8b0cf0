// From the ripples' heights to their slopes, by differences of the fourth order. Last comes their Laplacian.
uniform sampler2D heights;  // a row for each x: first the heights, then the levels
uniform vec2 target_size;
uniform vec4 ripple_area;
out vec4 slopes_level_and_bend;

const float STEEPEST = 0.45;  // about that of Stokes's highest wave

float height_at(ivec2 texel) {
    ivec2 size = ivec2(target_size), mirrored = min(max(texel, -1 - texel), 2 * size - 1 - texel);
    return texelFetch(heights, clamp(mirrored, ivec2(0), size - 1).yx, 0).r;
}

float rise(ivec2 texel, ivec2 along) {
    float near = height_at(texel + along) - height_at(texel - along);
    return (8.0 * near - height_at(texel + 2 * along) + height_at(texel - 2 * along)) / 12.0;
}

float bend(ivec2 texel, ivec2 along) { return height_at(texel + along) + height_at(texel - along) - 2.0 * height_at(texel); }

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    vec2 slopes = vec2(rise(texel, ivec2(1, 0)), rise(texel, ivec2(0, 1))) * target_size / ripple_area.zw;
    slopes *= inversesqrt(1.0 + dot(slopes, slopes) / (STEEPEST * STEEPEST));
    vec2 bends = vec2(bend(texel, ivec2(1, 0)), bend(texel, ivec2(0, 1))), per_metre = target_size / ripple_area.zw;
    slopes_level_and_bend = vec4(slopes, texelFetch(heights, texel.yx + ivec2(0, target_size.x), 0).r, dot(bends, per_metre * per_metre));
}
