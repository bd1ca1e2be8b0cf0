// For each voxel near the liquid's boundary: the light that gets in there, and the share of the liquid's own light that is
// turned back. As everywhere in the liquid, radiance is divided by the square of the index.
#include "gl/volume.glsl"
#include "lib/optics.glsl"
#include "liquid/cloudy/depth.glsl"
#include "liquid/mixture/mixture.glsl"
#include "stage/scene.glsl"

uniform int sky_rays, sun_rays;
uniform bool casts_shadows;
uniform float bed_albedo;
out vec4 light_and_reflectance;

// In voxels. The liquid hides a solid that is nearer than this from all other light, so that only sends the liquid's back.
const float CONTACT = 3.0;

// Of the light from the sky and the solids; then the share of the view that solids in contact fill, and their albedo.
void look_round(vec3 point, vec3 normal, out vec3 light, out vec2 contact) {
    mat3 axes = basis_around(normal);
    float cone = 2.5 * inversesqrt(float(sky_rays));  // radians
    light = vec3(0);
    contact = vec2(0);
    int i = 0;
    do {
        float sine = sqrt((float(i) + 0.5) / float(sky_rays)), angle = 2.39996 * float(i);
        vec3 direction = axes * vec3(sine * cos(angle), sine * sin(angle), sqrt(1.0 - sine * sine));
        Hit hit = hit_solids(point, direction);
        float hidden = opacity_of(hit, point, direction), touching = hit.color.a == 1.0 ? 0.0 : exp(-hit.t / (CONTACT * voxel.y));
        light += mix(map_along(direction, cone), (1.0 - touching) * radiance_of(hit, point, direction, 0.0), hidden);
        contact += hidden * touching * vec2(1.0, hit.color.a == IS_FLOOR ? bed_albedo : min(dot(hit.color.rgb, vec3(1.0 / 3.0)), 1.0));
    } while (++i < sky_rays);
    light /= float(sky_rays);
    contact /= float(sky_rays);
}

// The share of the sun that comes past other liquid. Half of what that scatters goes on.
vec3 past_other_liquid(vec3 point) {
    vec3 absorbed = vec3(0), scattered = vec3(0);
    float t = voxel.y, end = field_span(point, sun_direction).y;
    do {
        float depth = depth_at(point + t * sun_direction), stride = max(abs(depth), spacing);
        Optics optics = optics_at(point + t * sun_direction);
        float wet = stride * saturate(depth / spacing + 0.25);
        absorbed += wet * optics.absorption;
        scattered += wet * optics.scattering;
        t += stride;
    } while (t < end);
    return exp(-min(absorbed, 60.0)) / (1.0 + 0.5 * scattered);
}

// Over a voxel's width of the boundary.
vec3 sun_share(vec3 point, vec3 normal) {
    mat3 axes = basis_around(normal);
    float clear = 0.0;
    int i = 0;
    do {
        float radius = voxel.y * sqrt(float(i) / float(sun_rays)), angle = 2.39996 * float(i);
        vec3 start = point + axes * vec3(radius * cos(angle), radius * sin(angle), 0.0);
        clear += float(hit_obstacles(start, sun_direction).t >= FAR);
    } while (++i < sun_rays);
    return clear / float(sun_rays) * past_window(point, 0.02) * past_other_liquid(point + 0.5 * spacing * normal);
}

void main() {
    sun_shown = 0.0;  // it is counted apart
    vec3 point = field_low + (vec3(voxel_at(gl_FragCoord.xy)) + 0.5) * voxel;
    float depth = depth_at(point);
    light_and_reflectance = vec4(0, 0, 0, 1);
    if (abs(depth) > BAND * voxel.y) return;  // as in liquid/cloudy/gather.frag
    vec3 normal = normalize_or(outwards_at(point), vec3(0, 1, 0)), light;
    point += (depth - 0.3 * spacing) * normal;  // so that it is clear of any solid that the liquid wets
    vec2 contact;
    look_round(point, normal, light, contact);
    float index = optics_at(point).index, facing = max(dot(normal, sun_direction), 0.0);
    float crossing = (1.0 - mean_schlick(index) * min(10.0 * (index - 1.0), 1.0)) / (index * index);
    vec3 sunlight = sun_color * facing * (1.0 - fresnel(facing, 1.0 / index)) / (index * index);
    if (casts_shadows) sunlight *= sun_share(point, normal);
    light_and_reflectance = vec4(crossing * light + sunlight, (1.0 - crossing) * (1.0 - contact.x) + contact.y);
}
