// One axis of a blur with a sharp core and a long skirt.
uniform sampler2D source;
uniform vec2 radius;  // in uv
in vec2 uv;
out vec4 blurred;

const float WEIGHTS[4] = float[](0.34, 0.2, 0.09, 0.04);

void main() {
    blurred = WEIGHTS[0] * textureLod(source, uv, 0.0);
    for (int i = 1; i < 4; i++) {
        blurred += WEIGHTS[i] * (textureLod(source, uv + float(i) * radius, 0.0) + textureLod(source, uv - float(i) * radius, 0.0));
    }
}
