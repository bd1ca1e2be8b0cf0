// Lays each floating ball on the surface as it is drawn, which is not quite the solver's; and finds the light on every ball.
#include "bubbles/around.glsl"
#include "bubbles/bins.glsl"

uniform sampler2D given_balls, lifts;
uniform vec3 up;
layout(location = 0) out vec4 ball;   // its centre; and its radius, which is negative if it floats
layout(location = 1) out vec4 light;  // its mean radiance; then how crowded it is, in whole 255ths, plus its share of the sun

const float FLOATING = 0.2;  // a lone bubble's lift, over its radius
const float WETNESS = 0.25;  // the share of light's way through a fresh foam that is liquid
const float TURNING = 0.35;  // the share of light that a bubble in a foam turns aside
const int STEPS = 6;

// The share of the light from that way which wanders through the foam, as it would through any cloud.
float past_foam(vec3 point, vec3 direction, float stride) {
    float total = 0.0;
    for (int i = 0; i < STEPS; i++) total += foam_at(point + (float(i) + 1.0) * stride * direction);
    return 1.0 / (1.0 + TURNING * total * stride);
}

void main() {
    ball = texelFetch(given_balls, ivec2(gl_FragCoord.xy), 0);
    float lift = texelFetch(lifts, ivec2(gl_FragCoord.xy), 0).x, reach = BALL_SNAP * spacing;
    if (lift >= FAR) {
        float height = ball.xyz == clamp(ball.xyz, field_low, field_high) ? liquid_distance(ball.xyz) : FAR;
        lift = abs(height) < 2.0 * reach ? FLOATING * ball.w : -FAR;
    }
    float error = liquid_distance(ball.xyz - lift * up);
    bool is_afloat = lift > -ball.w && error > -3.0 * reach;  // the solver takes a thin patch for a surface
    vec3 point = ball.xyz - (is_afloat ? clamp(error, -reach, reach) : 0.0) * up;

    vec3 mean = vec3(0);
    float crowding = 0.0, openness = 0.0;
    for (int i = 0; i < STEPS; i++) {
        vec3 direction = mat3(1)[i >> 1] * float(2 * (i & 1) - 1);
        float open = is_afloat ? past_foam(ball.xyz, direction, bin_side) : 1.0;
        mean += open * open_view(direction, 1.2) * (is_afloat ? vec3(1) : through_liquid(point, direction)) / float(STEPS);
        openness += open / float(STEPS);
        crowding += foam_at(ball.xyz + bin_side * direction) / float(STEPS);
    }
    float sun = sun_share_at(point);
    if (is_afloat) {
        // What the foam turns back is not lost, but it takes the colour of the liquid between the bubbles.
        sun *= past_foam(ball.xyz, sun_direction, 2.0 * bin_side);
        vec3 absorption = WETNESS * (optics_at(point - lift * up).absorption + dye_at(point - lift * up));
        mean = (1.2 * mean * inversesqrt(openness) + 0.7 * sun * sun_color) * deep_albedo(absorption, absorption + TURNING / ball.w);
    } else {
        vec3 kept = through_liquid(point, sun_direction);
        mean += 0.25 * sun * kept * sun_color;
        sun *= max3(kept);
    }
    light = vec4(mean, floor(255.0 * saturate(2.0 * crowding * bin_side / 3.0) * float(is_afloat)) + 0.99 * sun);
    ball = vec4(point, is_afloat ? -ball.w : ball.w);
}
