// The light that reaches a texel from the sky and from other solids. Those are lit by the last such atlas, so each
// pass adds a bounce.
#undef GLOSS  // only their matte part bounces light
#include "stage/glass.glsl"
#include "stage/light/baked.glsl"

uniform sampler2D sky_rays;  // see sandbox/render/stage/sky_light.py
uniform int pairs;           // with none, it only finds the sun

void main() {
    Texel texel = own_texel();
    vec3 total = vec3(0);
    float share = 2.0 / float(max(pairs, 1)), spread = 2.2 * inversesqrt(float(max(pairs, 1)));
    for (int i = 0; i < (texel.is_used ? pairs : 0); i++) {
        vec3 middle = texelFetch(sky_rays, ivec2(i, 0), 0).xyz;
        float cosine = dot(middle, texel.normal);
        vec3 from_sky = texelFetch(sky_rays, ivec2(i, cosine > 0.0 ? 1 : 2), 0).rgb;
        vec3 direction = normalize(basis_around(middle * sign(cosine + 1e-9)) * vec3(spread * (dither(i) - 0.5), 1.0));
        direction -= 2.0 * min(dot(direction, texel.normal), 0.0) * texel.normal;
        Hit hit = hit_solids(texel.point, direction);
        vec3 point = texel.point + min(hit.t, FLOOR_RADIUS * scene_scale) * direction;
        vec3 bounced = solid_radiance(hit, point, direction, spread * hit.t, light_past_solids(hit, point), vec3(0));
        bounced *= float(hit.color.a != 1.0);  // a marker is no lamp
        vec3 seen = mix(from_sky, share * bounced, opacity_of(hit, texel.point, direction));
#ifdef GLASS
        GlassHit glass = hit_glass(texel.point, direction, hit.t);
        seen = mix(seen, share * mean_light(), glass.t >= FAR ? 0.0 : scattering_of(glass.solid));
#endif
        total += abs(cosine) * seen;
    }
    light = vec4(pairs > 0 && texel.is_used ? total / open_light(texel.normal, true) : vec3(0.6), sun_share(texel, 1));
}
