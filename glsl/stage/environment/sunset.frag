// A low sun over a still lake, with a wooded shore and hills that fade into haze. The land is a little out of focus.
#include "stage/environment/paint.glsl"
#include "lib/optics.glsl"

const float SOFTNESS = 0.16;  // degrees

float sunward(vec3 direction) { return 0.5 + 0.5 * dot(direction, sun_direction); }

vec3 clear_sky(vec3 direction) {
    float height = max(direction.y, 0.0), near = sunward(direction);
    vec3 horizon = mix(vec3(0.62, 0.45, 0.42), vec3(2.7, 1.2, 0.32), pow(near, 5.0));
    vec3 middle = mix(vec3(0.42, 0.46, 0.6), vec3(1.5, 1.2, 0.8), pow(near, 7.0));
    vec3 color = mix(vec3(0.15, 0.27, 0.56), mix(middle, horizon, exp(-7.0 * height)), exp(-3.2 * height * height - 1.3 * height));
    return color + pow(near, 60.0) * vec3(2.0, 1.2, 0.45);
}

// A layer of small clouds, lit from the side that faces the sun.
vec3 with_clouds(vec3 direction) {
    vec2 at = direction.xz / (direction.y + 0.09), towards = normalize_or(vec3(sun_direction.xz, 0.0), vec3(1, 0, 0)).xy;
    float banks = fractal_noise(0.33 * at + 4.0), density = banks + 0.35 * fractal_noise(2.1 * at);
    float beyond = fractal_noise(0.33 * (at + 0.25 * towards) + 4.0) + 0.35 * fractal_noise(2.1 * (at + 0.08 * towards));
    vec3 lit = mix(vec3(0.95, 0.56, 0.45), vec3(3.2, 1.6, 0.6), pow(sunward(direction), 4.0)), clear = clear_sky(direction);
    vec3 cloud = mix(0.35 * clear + vec3(0.1, 0.09, 0.13), lit, saturate(0.4 + 6.0 * (density - beyond) - 2.5 * (density - 0.75)));
    return mix(clear, cloud, smoothstep(0.66, 0.82, density) * smoothstep(0.02, 0.12, direction.y));
}

// Noise that closes round the horizon.
float around(float azimuth, float scale) { return fractal_noise(scale * vec2(sin(radians(azimuth)), cos(radians(azimuth))) + scale); }

// The cover of a row of trees, so many to the circle, and about this high. Most are spruces. Gives their shade too.
float trees(vec2 at, float count, float height, out float shade) {
    float cover = 0.0, pitch = 360.0 / count, own = floor(at.x / pitch);
    shade = 1.0;
    for (float i = own - 2.0; i <= own + 2.0; i++) {
        vec2 tree = vec2(mod(i, count), count);
        float top = height * (0.55 + 0.45 * hash(tree)) * (0.25 + 1.5 * around(i * pitch, 5.0 + 0.01 * count));
        float across = at.x - (i + hash(tree + 7.0)) * pitch, down = top - at.y;
        float reach = hash(tree + 13.0) < 0.7 ? 0.2 * down : 0.8 * sqrt(max(down * (top - 0.6 * down), 0.0) * 0.4);
        reach *= 0.55 + 0.9 * value_noise(vec2(1.5 * across, 3.0 * at.y) + 9.0 * tree.x);
        float within = smoothstep(-SOFTNESS, SOFTNESS, min(reach, 1.5 * pitch) - abs(across)) * saturate(down / (3.0 * SOFTNESS));
        shade = mix(shade, (0.5 + hash(tree + 3.0)) * (1.0 - 0.6 * across / max(reach, SOFTNESS)), within);
        cover = max(cover, within);
    }
    return max(cover, 1.0 - smoothstep(0.15, 0.35, at.y / height));
}

vec3 over_the_water(vec2 at) {
    vec3 direction = direction_of(at), color = with_clouds(direction);
    vec3 haze = mix(vec3(0.2, 0.22, 0.33), 0.42 * clear_sky(direction_of(vec2(at.x, 3.0))), 0.55);
    for (float range = 0.0; range < 3.0; range++) {
        float crest = (11.0 - 2.6 * range) * (1.7 * around(at.x, 2.3 + 1.1 * range) - 0.22) + 0.12 * range * around(at.x, 70.0);
        float folds = fractal_noise(vec2(0.22 * at.x + 0.3 * at.y, 0.3 * at.y) * (1.0 + range));
        float clearness = (0.35 + 0.2 * range) * (0.75 + 0.25 * saturate(at.y / 4.0)) * (0.9 + 0.22 * folds);
        color = mix(color, mix(haze, vec3(0.02, 0.035, 0.05), clearness), 1.0 - smoothstep(-SOFTNESS, SOFTNESS, at.y - crest));
    }
    for (float row = 0.0; row < 3.0; row++) {
        float shade, cover = trees(at, 520.0 - 110.0 * row, 3.0 + 0.5 * row, shade);
        vec3 leaves = vec3(0.02, 0.024, 0.01) * shade * (0.4 + 1.2 * fractal_noise(1.7 * at));
        color = mix(color, leaves + (0.13 - 0.05 * row) * haze, cover);
    }
    return color + 0.1 * haze * exp(-2.5 * at.y);  // mist lies on the water
}

void main() {
    vec2 at = angles();
    float down = max(-direction_of(at).y, 0.0), swell = value_noise(vec2(0.25 * at.x, 60.0 / (abs(at.y) + 3.0))) - 0.5;
    vec3 color = over_the_water(vec2(at.x, abs(at.y) * (at.y < 0.0 ? 1.0 + 0.08 * swell : 1.0)));
    radiance = vec4(at.y > 0.0 ? color : mix(vec3(0.02, 0.026, 0.022), color, fresnel(down, 0.75)), 1.0);
}
