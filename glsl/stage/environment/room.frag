// A room by a garden, which scripts/make_room.py traced. It is turned so that the sun still comes through its window.
#include "stage/environment/paint.glsl"

uniform sampler2D picture;
uniform vec3 usual_sun;

void main() {
    float turn = (atan(sun_direction.x, 1e-9 - sun_direction.z) - atan(usual_sun.x, -usual_sun.z)) / (2.0 * PI);
    radiance = vec4(textureLod(picture, uv + vec2(map_turn - turn, 0.0), 0.0).rgb, 1.0);
}
