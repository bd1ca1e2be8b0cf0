// One moving solid over the backdrop, in open light: a mesh's triangles, or a ball or a box that is traced.
#include "draft/layer.glsl"
#include "stage/scene.glsl"

uniform sampler2D backdrop_texels;
#ifdef MESHES
in vec3 local_point, local_normal;
in vec2 weights;
flat in float leaf;
#endif
out vec4 color;

void main() {
    vec2 at = gl_FragCoord.xy / image_size;
    vec3 direction = normalize(view_ray(at));
#ifdef MESHES
    float t = distance(solid_center[0] + solid_axes[0] * local_point, eye);
    vec3 normal = normalize_or(solid_axes[0] * local_normal, -direction);
    Hit hit = Hit(t, normal, solid_color[0], solid_look[0], local_point / solid_half_size[0], vec4(leaf, solid_mesh[0].y, weights));
#else
    Hit hit = hit_obstacles(eye, direction);
#endif
    float share = depth_share(hit.t * dot(direction, camera_axes[2]));
    if (hit.t >= FAR || share > textureLod(backdrop_texels, at, 0.0).a) discard;
    vec3 radiance = radiance_under(Light(vec3(1), vec3(1)), hit, eye, direction, 0.0);
    color = vec4(displayed(behind_glass(radiance, direction, hit.t)), share);
    gl_FragDepth = hit.t / (hit.t + scene_scale);
}
