// The floor or one obstacle, each vertex moved to where it appears through flat water.
#include "methods/two_phase/warp.glsl"
#include "stage/solids.glsl"

uniform int solid_index;  // -1 for the floor
uniform vec3 model_scale;
in vec3 position;
in vec3 normal;
out vec3 world_point;
out vec3 world_normal;
out float beyond_surface;

void main() {
    int index = max(solid_index, 0);
    mat3 axes = solid_index < 0 ? mat3(1) : solid_axes[index];
    vec3 center = solid_index < 0 ? 0.5 * vec3(tank_size.x, 0.0, tank_size.z) : solid_center[index];
    world_point = center + axes * (position * model_scale);
    world_normal = axes * normal;
    float water_level = level();
    beyond_surface = distance_beyond_surface(world_point, water_level);
    gl_Position = clip_position(apparent(world_point, water_level), 1e-3 * scene_scale);
    gl_Position.xy -= 2.0 * jitter * gl_Position.w;
}
