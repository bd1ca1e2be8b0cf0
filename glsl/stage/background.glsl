// The scene without its liquid.
uniform sampler2D background;               // radiance
uniform sampler2D background_depth_texels;  // view depth

float solid_depth_at(vec2 uv) { return textureLod(background_depth_texels, uv, 0.0).r; }

// The radiance there, blended from only those texels that lie beyond this depth; then 1 if any does, else 0.
// An ordinary lookup would mix in a nearer thing's colour up to a pixel from where its depth shows.
vec4 background_beyond(vec2 uv, float depth) {
    ivec2 size = textureSize(background, 0);
    vec2 position = uv * vec2(size) - 0.5, f = fract(position);
    vec4 sum = vec4(0);
    for (int i = 0; i < 4; i++) {
        ivec2 corner = ivec2(i & 1, i >> 1), texel = clamp(ivec2(floor(position)) + corner, ivec2(0), size - 1);
        vec2 shares = mix(1.0 - f, f, vec2(corner));
        bool beyond = texelFetch(background_depth_texels, texel, 0).r >= depth;
        sum += vec4(texelFetch(background, texel, 0).rgb, 1.0) * (beyond ? shares.x * shares.y : 0.0);
    }
    return sum.a > 1e-6 ? sum / sum.a : vec4(0);
}
