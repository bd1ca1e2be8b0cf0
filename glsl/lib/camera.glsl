// View depth is distance along the camera's forward axis, positive in front, in metres.
// uv runs from 0 to 1 across the image, from its bottom left.
#include "lib/common.glsl"

uniform vec3 eye;
uniform mat3 camera_axes;  // columns: right, up, forward
uniform vec2 half_extent;  // of the image at a view depth of 1
uniform vec2 image_size;
uniform vec2 jitter;       // of this sample from the pixel's centre, in uv
#ifdef LENS_SHIFT
uniform vec2 lens_shift;   // the image's centre at a view depth of 1, for an eye that is off the lens's axis
#define IMAGE_SHIFT lens_shift
#else
#define IMAGE_SHIFT vec2(0)
#endif

// Where a place in the image is, at a view depth of 1.
vec2 on_image_plane(vec2 uv) { return (2.0 * uv - 1.0) * half_extent + IMAGE_SHIFT; }

// Scaled so that eye + view_depth * view_ray(uv) is the point at that depth.
vec3 view_ray(vec2 uv) { return camera_axes * vec3(on_image_plane(uv), 1.0); }

float view_depth(vec3 point) { return dot(point - eye, camera_axes[2]); }

// uv and view depth of a world point.
vec3 project(vec3 point) {
    vec3 local = (point - eye) * camera_axes;
    return vec3(0.5 + 0.5 * (local.xy - IMAGE_SHIFT * local.z) / (max(local.z, 1e-9) * half_extent), local.z);
}

// A clip position with no far plane.
vec4 clip_position(vec3 point, float near) {
    vec3 local = (point - eye) * camera_axes;
    return vec4((local.xy - IMAGE_SHIFT * local.z) / half_extent, local.z - 2.0 * near, local.z);
}

// The width of a pixel's cone after this many metres.
float footprint(float travelled) { return travelled * 2.0 * half_extent.y / image_size.y; }
