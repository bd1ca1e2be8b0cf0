// Each grain of each cloud as a point of its own, on the screen. Most of a cloud's pixels have none.
#include "draft/layer.glsl"
#include "draft/over.glsl"
#include "whitewater/grain.glsl"
#include "whitewater/placed.glsl"

uniform sampler2D picture;
uniform vec4 source_area, viewport;
flat out vec4 paint;    // as displayed; the optical depth that stands for 1
flat out vec4 to_radii;  // a matrix, from the point's square
flat out vec4 drawn_radius_and_kind;

const int GRAINS = 5;  // of a cloud's nine: those in its corners are faint
const float FOR_THE_REST = 1.3;  // these few also carry the light of those, and of its mist
const float UNSEEN = 0.45, LARGEST = 60.0;  // a grain's opacity; and its width in pixels, which every driver allows

void main() {
    int cloud = gl_VertexID / GRAINS, number = gl_VertexID - GRAINS * cloud;
    vec2 cell = number < 3 ? vec2(number - 1, 0) : vec2(0, 2 * number - 7), sharp_size = vec2(textureSize(picture, 0));
    ivec2 texel = texel_numbered(cloud);
    vec4 place = texelFetch(places, texel, 0), shape = texelFetch(shapes, texel, 0), light = texelFetch(lights, texel, 0);
    shape.xyz *= sharp_size.y / image_size.y;
    vec4 sizes = sizes_of_cloud(shape, light.a);
    mat2 axes = axes_of_cloud(shape, light.a);
    Grain grain = grain_in(cell, place.w, sizes, light.a);
    vec2 local = cell / CELLS + grain.center / sizes.xy, at = place.xy + axes * (local * sizes.xy) / sharp_size;
    float amount = amount_of_cloud(shape.w) * fading_at(local) * float(depth_share(place.z) < textureLod(picture, at, 0.0).a);

    paint = vec4(displayed(light.rgb), FOR_THE_REST * amount * boost_of(light.rgb));
    float reach = grain.drawn.x + 0.01, zoom = viewport.w / (source_area.w * sharp_size.y);
    to_radii = reach * vec4(axes[0] / grain.drawn.x, axes[1] / grain.drawn.y);
    drawn_radius_and_kind = vec4(grain.drawn, grain.radius, light.a);
    bool is_seen = paint.a * 2.0 * grain.radius * grain.radius > UNSEEN * grain.drawn.x * grain.drawn.y;
    gl_Position = is_seen ? vec4(2.0 * (at - source_area.xy) / source_area.zw - 1.0, 0.0, 1.0) : NOT_DRAWN;
    gl_PointSize = min(2.0 * reach * zoom, LARGEST);
}
