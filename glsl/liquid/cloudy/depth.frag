// How deep each voxel is in the liquid, which here ends at solids too. It is negative outside. The depth buffer
// masks the passes that follow: it tells the voxels near the boundary, those deep inside, and the rest.
#include "gl/volume.glsl"
#include "liquid/cloudy/depth.glsl"
#include "stage/solids.glsl"

out float depth;

void main() {
    vec3 point = field_low + (vec3(voxel_at(gl_FragCoord.xy)) + 0.5) * voxel;
#ifdef WALLS_APART
    depth = min(-liquid_distance(point), slab_at(field, 2.0, point).w);
    // The depth of the liquid across a thin wall goes on falling evenly, or its boundary would show the voxels.
    vec4 wall = wall_at(field, point);
    float back = abs(wall.w) + dot(abs(wall.xyz), voxel);
    vec3 across = point - sign(wall.w) * back * wall.xyz;
    if (wall.xyz != vec3(0)) depth = max(depth, min(-liquid_distance(across), slab_at(field, 2.0, across).w - back));
#else
    depth = min(-liquid_distance(point), obstacle_distance(point));
#endif
    float voxels = min(depth, within_box(point)) / voxel.y;
    gl_FragDepth = voxels < -BAND ? NO_LIQUID : voxels > BAND ? HIDDEN_LIQUID : MAYBE_LIQUID;
}
