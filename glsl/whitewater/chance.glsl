// Four numbers from 0 to 1, with no pattern that the eye can find.
vec4 scrambled(vec2 cell, float seed) {
    uvec4 bits = uvec4(uvec2(ivec2(cell) + 64), uint(seed * 1048576.0), 1u);
    uint mixed = (bits.x * 1597334673u) ^ (bits.y * 3812015801u) ^ (bits.z * 2798796415u);
    mixed = (mixed ^ (mixed >> 15u)) * 2246822519u;
    mixed = (mixed ^ (mixed >> 13u)) * 3266489917u;
    return vec4((uvec4(mixed) >> uvec4(0, 8, 16, 24)) & 255u) / 255.0;
}
