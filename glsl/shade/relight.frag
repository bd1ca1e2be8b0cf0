// Finishes shade/background.frag with this frame's sunlight.
#include "lib/camera.glsl"
#include "lib/sunlight.glsl"

uniform sampler2D without_sun;
uniform sampler2D in_full_sun;
in vec3 pixel_ray;
out vec4 radiance_and_depth;

void main() {
    radiance_and_depth = texelFetch(without_sun, ivec2(gl_FragCoord.xy), 0);
    vec4 sunlit = texelFetch(in_full_sun, ivec2(gl_FragCoord.xy), 0);
    vec3 point = eye + radiance_and_depth.a * pixel_ray;
    radiance_and_depth.rgb += sunlit.rgb * light_reaching(point, sunlit.a > 0.0).rgb;
}
