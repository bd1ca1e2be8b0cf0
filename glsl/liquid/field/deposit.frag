flat in vec3 fraction;
layout(location = 0) out vec4 lower_corners;
layout(location = 1) out vec4 upper_corners;

void main() {
    vec4 x = vec2(1.0 - fraction.x, fraction.x).xyxy, y = vec2(1.0 - fraction.y, fraction.y).xxyy;
    lower_corners = x * y * (1.0 - fraction.z);
    upper_corners = x * y * fraction.z;
}
