// A column that passes through a solid may come out in other liquid, as it does through a cup's wall. Beside one
// that stays in the open, it takes that one's level, or the wall's outside would be lit as if it were sunk.
uniform sampler2D source;
out vec4 heights;

void main() {
    ivec2 own = ivec2(gl_FragCoord.xy);
    vec3 here = texelFetch(source, own, 0).xyz;
    vec2 open = vec2(1e4, -1.0);  // far from liquid, nothing is above its underside
    for (int i = 0; i < 9; i++) {
        vec3 beside = texelFetch(source, clamp(own + ivec2(i % 3, i / 3) - 1, ivec2(0), textureSize(source, 0) - 1), 0).xyz;
        if (beside.z == 0.0 && beside.y > 0.0) open = beside.y > open.y ? beside.xy : open;
    }
    heights = vec4(here.y == 0.0 ? max(open, 0.0) : vec2(here.x, here.z > 0.0 && open.y > 0.0 ? open.y : here.y), 0.0, 0.0);
}
