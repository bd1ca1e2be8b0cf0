// Cloudy liquid scatters mostly onwards, so it blurs what is seen through it. The angles add up as Cauchy's distribution
// does: a ray's half-width, in radians, is about the optical depth that it has crossed. A pixel keeps the light that came
// through such a veil apart from the rest, for liquid/cloudy/blur.frag.

// Of the ray that is being followed: its optical depth, and the sum of each part of that times its distance from the eye.
vec2 veil = vec2(0);

#ifdef CLOUDY
vec4 veiled_light = vec4(0);  // then the sum of each part of it times its blur

void thicken_veil(float depth, float travelled) { veil += depth * vec2(1.0, travelled); }

// This light has come from so far away. A thing is the sharper, the nearer it is to what veils it.
void see_through_veil(vec3 light, float travelled) {
    float radians_ = max(veil.x - veil.y / max(travelled, 1e-9), 0.0);
    if (veil.x > 0.0) veiled_light += vec4(light, dot(light, vec3(1)) * radians_);
}

// That light, and its blur in radians as the eye sees it.
vec4 veiled() { return vec4(veiled_light.rgb, veiled_light.a / max(dot(veiled_light.rgb, vec3(1)), 1e-20)); }
#else
void see_through_veil(vec3 light, float travelled) {}
#endif
