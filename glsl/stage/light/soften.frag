// Percentage-closer soft shadows (Fernando 2005): the higher the blocker, the wider its penumbra.
#include "stage/sunlight.glsl"

uniform sampler2D blockers;
uniform vec2 target_size;
uniform float scene_scale;
in vec2 uv;
out vec4 shadow;

const int TAPS = 12;

vec2 mean_blocker(float radius) {
    vec2 sum = vec2(0), reach = max(radius / shadow_area.zw, 1.3 / target_size);
    for (int i = 0; i < TAPS; i++) {
        float turn = 2.39996 * float(i);  // the golden angle spreads taps evenly over a disc
        vec2 offset = sqrt((float(i) + 0.5) / float(TAPS)) * vec2(cos(turn), sin(turn));
        sum += textureLod(blockers, uv + offset * reach, 0.0).xy;
    }
    return sum / float(TAPS);
}

void main() {
    float widest = 0.012 * scene_scale;
    vec2 nearby = mean_blocker(widest);
    float height = nearby.y / max(nearby.x, 1e-6);
    float blocked = mean_blocker(min(SUN_RADIUS * height / sun_direction.y + 0.2 * widest, widest)).x;
    shadow = vec4(1.0 - smoothstep(0.0, 1.0, blocked), texelFetch(blockers, ivec2(gl_FragCoord.xy), 0).zw, 0.0);
}
