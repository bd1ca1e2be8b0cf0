// A column that passes through a solid may come out in other liquid, as it does through a cup's wall. Beside one
// that stays in the open, it takes that one's level, or the wall's outside would be lit as if it were sunk.
uniform sampler2D source;
out vec4 heights;

void main() {
    ivec2 own = ivec2(gl_FragCoord.xy);
    vec3 here = texelFetch(source, own, 0).xyz;
    float open_level = -1.0;
    for (int i = 0; i < 9; i++) {
        vec3 beside = texelFetch(source, clamp(own + ivec2(i % 3, i / 3) - 1, ivec2(0), textureSize(source, 0) - 1), 0).xyz;
        if (beside.z == 0.0 && beside.y > 0.0) open_level = max(open_level, beside.y);
    }
    heights = vec4(here.x, (here.z > 0.0 || here.y == 0.0) && open_level > 0.0 ? open_level : here.y, 0.0, 0.0);
}
