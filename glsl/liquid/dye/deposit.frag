// As liquid/field/deposit.frag, with each weight times the dye's red, green and blue.
flat in vec4 lower, upper;
flat in vec3 carried;
layout(location = 0) out vec4 corners[6];

void main() {
    corners[0] = carried.r * lower;
    corners[1] = carried.r * upper;
    corners[2] = carried.g * lower;
    corners[3] = carried.g * upper;
    corners[4] = carried.b * lower;
    corners[5] = carried.b * upper;
}
