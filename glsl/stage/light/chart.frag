// For each column of the field: the heights between which its lowest body of liquid lies. Obstacles do not part it.
#include "liquid/field.glsl"
#include "stage/solids.glsl"

in vec2 uv;
out vec3 heights;  // then 1 if a solid lies between them

void main() {
    vec3 point = vec3(mix(field_low.xz, field_high.xz, uv), field_low.y + 0.25 * voxel.y).xzy;
    float before = spacing;
    heights = vec3(0);
    bool wet = false, done = false, was_open = false, over_air = false;
    do {
        float outside = liquid_distance(point);
#ifdef WALLS_APART
        bool in_solid = slab_at(field, 2.0, point).w < 0.0;
#else
        bool in_solid = obstacle_distance(point) < 0.0;
#endif
        // The field goes on into a bowl's wall, but the wall's underside is dry.
        if (in_solid && over_air && !wet) outside = spacing;
        if (outside < 0.0 && !wet) heights.x = point.y + (over_air ? 0.0 : -voxel.y);
        over_air = over_air || (outside >= 0.0 && !in_solid);
        done = wet && outside >= 0.0 && !in_solid;
        if (outside < 0.0 && !in_solid) heights.y = point.y;
        if (was_open && in_solid) heights.z = 1.0;
        was_open = was_open || (outside < 0.0 && !in_solid);
        if (done && before < 0.0 && heights.y > 0.0) heights.y += voxel.y * before / (before - outside);
        wet = wet || outside < 0.0;
        before = outside;
        point.y += voxel.y;
    } while (!done && point.y < field_high.y);
}
