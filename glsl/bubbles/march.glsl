// One straight leg of a ray, among the balls.
#include "bubbles/around.glsl"
#include "bubbles/bins.glsl"
#include "lib/optics.glsl"

uniform sampler2D members, balls, ball_lights;  // the last two are from bubbles/place.frag
uniform float ball_blur;  // metres: a smaller ball is spread to this radius

const float OPAQUE = 0.985;

struct Met {
    float cover;
    vec3 light;  // times the cover
    float t;     // likewise
    vec4 nearest, nearest_light;  // the first ball
    float nearest_cover;
};

// So far out from its middle, as the square of a share of its radius. A sunken bubble's rim reflects totally. A floating
// one is two films, which show little but where they meet the liquid; in a crowd, finer foam fills the gaps.
float ball_opacity(vec4 ball, float crowding, float outwards) {
    float rim = ball.w > 0.0 ? smoothstep(0.3, 0.6, outwards) : smoothstep(0.45, 0.9, outwards);
    rim = mix(0.45, rim, smoothstep(0.8, 2.0, abs(ball.w) / ball_blur));
    return ball.w > 0.0 ? mix(0.25, 1.0, rim) : mix(mix(0.04, 0.6, rim), 0.7, crowding);
}

// Each ball counts in the bin where the ray passes nearest to its centre. Those that are lost in the murk count for less.
Met meet_balls(vec3 origin, vec3 direction, float t_max, float murk) {
    Met met = Met(0.0, vec3(0), 0.0, vec4(0), vec4(0), 0.0);
    vec3 inverse = reciprocal(direction), way = sign(inverse);
    vec2 span = box_span(origin, inverse, bins_low, bins_low + bin_side * vec3(bins_shape));
    float t = max(span.x, 0.0), end = min(span.y, t_max), first = FAR;
    ivec3 at = clamp(ivec3((origin + min(t, end) * direction - bins_low) / bin_side), ivec3(0), bins_shape - 1);
    vec3 exits = (bins_low + bin_side * (vec3(at) + max(way, 0.0)) - origin) * inverse;
    while (t < end && met.cover < OPAQUE && is_bin(at)) {
        float next = min(min3(exits), end);
        ivec2 list = ivec2(bin_at(at).xy);
        for (int i = list.x; i < list.y; i++) {
            int number = int(listed(members, i).x);
            vec4 ball = listed(balls, number);
            float along = dot(ball.xyz - origin, direction), drawn2 = ball.w * ball.w + ball_blur * ball_blur;
            vec3 offset = origin + along * direction - ball.xyz;
            float outwards = dot(offset, offset) / drawn2;
            if (outwards < 1.0 && along >= t && along < next) {
                vec4 light = listed(ball_lights, number);
                // Its edge is as soft as the blur, and it covers what the sharp ball would.
                float soft = min(ball_blur * inversesqrt(drawn2), 1.0), area = ball.w * ball.w / drawn2;
                float cover = min(saturate((1.0 - outwards) / soft) * area / (1.0 - 0.5 * soft), 1.0);
                float seen = min(8.0 * exp(-murk * along), 1.0);
                float share = (1.0 - met.cover) * seen * cover * ball_opacity(ball, floor(light.a) / 255.0, outwards);
                met.cover += share;
                met.light += share * light.rgb;
                met.t += share * along;
                float entry = along - sqrt(drawn2 * (1.0 - outwards));
                if (entry < first) {
                    first = entry;
                    met = Met(met.cover, met.light, met.t, ball, light, seen * cover);
                }
            }
        }
        t = next;
        vec3 axis = exits.x <= min(exits.y, exits.z) ? vec3(1, 0, 0) : exits.y <= exits.z ? vec3(0, 1, 0) : vec3(0, 0, 1);
        at += ivec3(axis * way);
        exits += axis * bin_side * abs(inverse);
    }
    return met;
}

// What was met, with the detail of the first ball if that is large enough to show any. It is times the cover.
vec3 light_of(Met met, vec3 origin, vec3 direction, bool is_wet) {
    vec4 ball = met.nearest;
    float radius = abs(ball.w), blur = 2.0 * ball_blur / radius, sun = fract(met.nearest_light.a);
    vec3 offset = (origin + dot(ball.xyz - origin, direction) * direction - ball.xyz) / length(vec2(radius, ball_blur));
    float outwards = min(dot(offset, offset), 1.0), facing = sqrt(1.0 - outwards), index = optics_at(ball.xyz).index;
    vec3 normal = offset - facing * direction, mirrored = reflect(direction, normal);
    float detail = met.nearest_cover * (1.0 - smoothstep(0.8, 2.5, blur));
    if (ball.w < 0.0) {
        // The eye looks into a large bubble, to where less light gets. Its film mirrors the room.
        float hollow = (1.0 - smoothstep(0.2, 0.85, outwards)) * smoothstep(0.1, 0.55, radius / spacing);
        vec3 color = met.light / (max3(met.light) + 1e-9), shade = mix(vec3(1), 0.6 * color, hollow * detail);
        float film = min(2.0 * fresnel(max(facing, 0.3), 1.0 / index), 1.0);
        return met.light * shade + film * detail * (open_view(mirrored, 0.3 * blur) + 2.0 * sun * sun_along(mirrored, blur));
    }
    // A bubble in liquid, or a drop in air. What it does not mirror leaves as it came in, about the middle of its chord.
    Split split = split_ray(direction, normal, is_wet ? index : 1.0 / index);
    vec3 onwards = split.reflectance > 0.3 ? mirrored : 2.0 * dot(direction, split.refracted) * split.refracted - direction;
    vec3 seen = open_view(onwards, 0.4 * blur) * through_liquid(ball.xyz, onwards) + sun * split.reflectance * sun_along(mirrored, blur);
    if (!is_wet) seen *= exp(-min(optics_at(ball.xyz).absorption * 2.0 * radius * facing, 60.0));
    float own = min(detail * ball_opacity(ball, 0.0, outwards), met.cover);
    return max(met.light + own * (seen - met.nearest_light.rgb), 0.0);
}
