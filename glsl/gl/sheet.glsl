// Reads a sheet of any shape, as gl/volume.glsl lays it out. That spares a copy where nothing is interpolated.

// Quotient and remainder. Integer division is not vectorised on CPUs and is slow on GPUs.
vec2 divide(float whole, float by) {
    float quotient = floor((whole + 0.5) / by);
    return vec2(quotient, whole - quotient * by);
}

// The index must lie within the shape.
vec4 sheet_at(sampler2D sheet_texels, vec3 shape, vec3 index) {
    vec2 size = vec2(textureSize(sheet_texels, 0)), row = divide(index.y + shape.y * index.z, round(size.x / shape.x));
    return textureLod(sheet_texels, (vec2(row.y * shape.x + index.x, row.x) + 0.5) / size, 0.0);
}
