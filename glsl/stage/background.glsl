// The scene without its liquid.
uniform sampler2D background;               // radiance
uniform sampler2D background_depth_texels;  // view depth

float solid_depth_at(vec2 uv) { return textureLod(background_depth_texels, uv, 0.0).r; }
