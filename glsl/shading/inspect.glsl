// With INSPECT, every fragment of a strip shades the same pixel, and keeps the path's nth corner.
#ifdef INSPECT
uniform vec2 inspected_uv;
int corners_recorded = 0;
vec4 recorded_corner = vec4(0);

void record(vec3 corner) {
    if (corners_recorded == int(gl_FragCoord.x)) recorded_corner = vec4(corner, 1.0);
    corners_recorded++;
}
#define PIXEL_UV inspected_uv
#define RESULT(color) recorded_corner
#else
void record(vec3 corner) {}
#define PIXEL_UV uv
#define RESULT(color) color
#endif
