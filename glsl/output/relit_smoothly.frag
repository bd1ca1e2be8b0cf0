// The relit background with smooth edges, from the dry scene's edges that were smoothed once.
uniform sampler2D dry_texels, smooth_dry_texels, relit_texels;
in vec2 uv;
out vec4 color;

void main() {
    vec3 dry = textureLod(dry_texels, uv, 0.0).rgb, smooth_dry = textureLod(smooth_dry_texels, uv, 0.0).rgb;
    vec3 change = textureLod(relit_texels, uv, 0.0).rgb - dry;
    // An edge pixel that was mixed with something darker has less sun to lose.
    color = vec4(smooth_dry + min(change, 0.0) * min(smooth_dry / max(dry, 1e-9), 1.0) + max(change, 0.0), textureLod(smooth_dry_texels, uv, 0.0).a);
}
