// As liquid/field/deposit.frag, with each weight times the dye's red, green and blue.
flat in vec3 fraction;
flat in vec3 carried;
layout(location = 0) out vec4 corners[6];

void main() {
    vec4 across = vec2(1.0 - fraction.x, fraction.x).xyxy * vec2(1.0 - fraction.y, fraction.y).xxyy;
    vec4 lower = across * (1.0 - fraction.z), upper = across * fraction.z;
    corners[0] = carried.r * lower;
    corners[1] = carried.r * upper;
    corners[2] = carried.g * lower;
    corners[3] = carried.g * upper;
    corners[4] = carried.b * lower;
    corners[5] = carried.b * upper;
}
