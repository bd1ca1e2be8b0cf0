// At a quarter of the size: the light that is too bright to be shown.
uniform sampler2D source;
uniform float exposure;
in vec2 uv;
out vec4 excess;

const float WHITE = 4.0, BRIGHTEST = 60.0;  // a single pixel of sun would flash

void main() {
    excess = vec4(0);
    for (int i = 0; i < 4; i++) {
        vec2 offset = (2.0 * vec2(i & 1, i >> 1) - 1.0) / vec2(textureSize(source, 0));
        excess += 0.25 * clamp(exposure * textureLod(source, uv + offset, 0.0) - WHITE, 0.0, BRIGHTEST);
    }
}
