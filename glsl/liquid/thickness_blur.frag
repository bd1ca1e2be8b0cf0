// A 3x3 binomial filter in four bilinear lookups.
uniform sampler2D source;
uniform vec2 target_size;
in vec2 uv;
out float thickness;

void main() {
    thickness = 0.0;
    for (int i = 0; i < 4; i++) {
        thickness += 0.25 * textureLod(source, uv + (vec2(i & 1, i >> 1) - 0.5) / target_size, 0.0).r;
    }
}
