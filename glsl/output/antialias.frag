// Blurs along edges of high contrast, after the short form of Lottes's FXAA (2009).
uniform sampler2D source_texels;
uniform vec2 target_size;
in vec2 uv;
out vec4 color;

const vec3 LUMINANCE = vec3(0.2126, 0.7152, 0.0722);
const float LEAST_CONTRAST = 0.06;

vec4 at(int x, int y) { return textureLod(source_texels, uv + vec2(x, y) / target_size, 0.0); }

void main() {
    vec4 center = at(0, 0), left = at(-1, 0), right = at(1, 0), down = at(0, -1), up = at(0, 1);
    mat4 diagonals = mat4(at(-1, -1), at(1, -1), at(-1, 1), at(1, 1));
    // The brightness at the pixel's corners, roughly as seen: all glints are equally white.
    vec4 weights = vec4(LUMINANCE, 0.0), sides = weights * mat4(left, right, down, up);
    vec4 corners = sqrt(clamp(0.15 * (weights * diagonals + sides.xyxy + sides.zzww + dot(weights, center)), 0.0, 1.0));
    vec2 gradient = vec2(dot(corners, vec4(-1, 1, -1, 1)), dot(corners, vec4(-1, -1, 1, 1)));
    float contrast = length(gradient);
    vec2 along = abs(gradient.yx) / max(contrast, 1e-6);
    // The closer an edge is to an axis, the longer its stairs.
    float reach = clamp(0.25 / max(min(along.x, along.y), 1e-3), 0.6, 1.0);
    vec2 offset = along * reach * smoothstep(LEAST_CONTRAST, 2.0 * LEAST_CONTRAST, contrast);
    // The mean of two bilinear samples, that far along the edge either way.
    vec4 diagonal = gradient.x * gradient.y < 0.0 ? diagonals[0] + diagonals[3] : diagonals[1] + diagonals[2];
    color = mix(mix(center, 0.5 * (left + right), offset.x), 0.5 * mix(down + up, diagonal, offset.x), offset.y);
}
