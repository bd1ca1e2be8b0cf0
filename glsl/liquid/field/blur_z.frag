// The second axis of the blurs. Each horizontal slice then fills its obstacles by itself, so that a level
// pool stays level beside them.
#define ALONG z
#include "liquid/field/across.glsl"

layout(location = 0) out vec4 tight;
layout(location = 1) out vec4 wide;
#ifdef OBSTACLES
layout(location = 2) out vec4 tight_open;
layout(location = 3) out vec4 wide_open;
#else
vec4 tight_open, wide_open;
#endif

vec4 filled(vec4 liquid, vec4 open, out vec4 known) {
    known = smoothstep(0.01, 0.15, open);
    return clamp(liquid / max(open, 0.01), -0.5, 2.0) * known;
}

void main() {
    tight = filled(tightly(tight_texels), tightly_open(), tight_open);
    wide = filled(widely(wide_texels), widely_open(), wide_open);
}
