// One sprite per photon, on the floor's half of the map or on the obstacles'.
#include "lib/volume.glsl"

uniform sampler2D landings;
uniform sampler2D powers;
flat out vec3 power;
flat out vec2 center;  // in texels

void main() {
    vec2 size = vec2(textureSize(landings, 0));
    ivec2 texel = ivec2(divide(float(gl_VertexID), size.x).yx);
    vec4 landing = texelFetch(landings, texel, 0);
    power = texelFetch(powers, texel, 0).rgb;
    center = (landing.xy + vec2(landing.z - 1.0, 0.0)) * size;
    bool landed = landing.z > 0.0 && all(lessThan(abs(landing.xy - 0.5), 0.5 - 2.0 / size));
    gl_Position = landed ? vec4(center / size * vec2(1, 2) - 1.0, 0.0, 1.0) : vec4(2, 2, 2, 1);
    gl_PointSize = 3.0;
}
