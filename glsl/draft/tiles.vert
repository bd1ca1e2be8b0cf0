// Most of a pane has no liquid, so it is composed in square tiles, each by the simplest draft/compose.frag that will
// do. Each tile is a point, which is drawn only in the pass for its kind.
uniform sampler2D depth_and_wet;
uniform vec4 source_area, viewport;  // corners and sizes: in uv, and in pixels
uniform vec4 wet_area, shadow_area;  // in uv
uniform float tile, outline_slope;   // the first is in pixels
flat out vec4 to_source;
flat out float steepening;

// `box` is the least u and v, and then the greatest.
vec4 within(vec4 box, vec4 area) { return vec4(max(box.xy, area.xy), min(box.zw, area.xy + area.zw)); }
bool is_empty(vec4 box) { return any(greaterThanEqual(box.xy, box.zw)); }

// Each lookup blends four texels.
bool has_liquid(vec4 box) {
    vec2 size = vec2(textureSize(depth_and_wet, 0));
    vec2 first = floor(box.xy * size - 0.5) + 1.0, last = floor(box.zw * size - 0.5) + 1.0, corner = first;
    bool found = false;
    do {
        found = found || textureLod(depth_and_wet, min(corner, last) / size, 0.0).x < 1.0;
        corner = corner.x < last.x ? corner + vec2(2, 0) : vec2(first.x, corner.y + 2.0);
    } while (!found && corner.y <= last.y + 1.0);
    return found && !is_empty(box);
}

void main() {
    int across = int(ceil(viewport.z / tile));
    // The last ones overlap the others, since a driver may drop a point whose centre is outside the viewport.
    vec2 low = min(tile * vec2(gl_VertexID % across, gl_VertexID / across), viewport.zw - tile);
    vec4 box = source_area.xyxy + vec4(low, low + tile) / viewport.zwzw * source_area.zwzw;
    bool is_wet = has_liquid(within(box, wet_area)), is_shadowed = !is_empty(within(box, shadow_area));
#if defined(LIQUID)
    bool is_drawn = is_wet;
#elif defined(SHADOW)
    bool is_drawn = !is_wet && is_shadowed;
#else
    bool is_drawn = !is_wet && !is_shadowed;
#endif
    gl_Position = is_drawn ? vec4((2.0 * low + tile) / viewport.zw - 1.0, 0.0, 1.0) : vec4(2, 2, 2, 1);
    gl_PointSize = tile;
    to_source = vec4(source_area.xy - viewport.xy * source_area.zw / viewport.zw, source_area.zw / viewport.zw);
    steepening = outline_slope;
}
