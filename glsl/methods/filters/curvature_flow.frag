// One step of screen-space curvature flow (van der Laan et al. 2009), as in Moritz 2016, section 3.3.
#include "methods/filters/iterations.glsl"

const float TIME_STEP = 0.005;
const float STABILISER = 3.0;    // metres; the paper's kappa, added to depths nearer than itself
const float EDGE = 6.0;          // spacings; a larger jump in depth belongs to another surface

// Equation 3.20, for square texels: Cx = Cy = c, which is factored out of D.
vec2 mean_curvature(float c, vec2 z, vec2 stable, vec2 zx, vec2 zy, vec2 zxx, vec2 zyy, vec2 zxy) {
    vec2 d = zx * zx + zy * zy + c * c * stable * stable;
    vec2 dx = 2.0 * (zx * zxx + zy * zxy + c * c * sign(z) * stable * zx);
    vec2 dy = 2.0 * (zx * zxy + zy * zyy + c * c * sign(z) * stable * zy);
    return ((zxx + zyy) * d - 0.5 * (zx * dx + zy * dy)) / (2.0 * d * sqrt(d));
}

// Equation 3.10. Explicit steps diverge once they pass half a texel's width, as the paper's would on fine images.
vec2 euler_step(vec2 curvature, vec2 texel_width) { return min(vec2(TIME_STEP), 0.45 * texel_width) * curvature; }

void main() {
    vec2 z = depths_at(ivec2(0));
    vec2 left = depths_at(ivec2(-1, 0)), right = depths_at(ivec2(1, 0));
    vec2 down = depths_at(ivec2(0, -1)), up = depths_at(ivec2(0, 1));
    vec2 along_x = step(max(abs(left - z), abs(right - z)), vec2(EDGE * spacing));
    vec2 along_y = step(max(abs(down - z), abs(up - z)), vec2(EDGE * spacing));
    vec2 zx = along_x * 0.5 * (right - left), zxx = along_x * ((left - z) + (right - z));
    vec2 zy = along_y * 0.5 * (up - down), zyy = along_y * ((down - z) + (up - z));
    vec2 zxy = 0.25 * ((depths_at(ivec2(1, 1)) - depths_at(ivec2(-1, 1)))
                     - (depths_at(ivec2(1, -1)) - depths_at(ivec2(-1, -1))));
    zxy *= along_x * along_y * step(abs(zxy), vec2(0.25 * EDGE * spacing));

    float c = 2.0 * half_extent.y / target_size.y;
    vec2 stable = abs(z) + STABILISER * step(abs(z), vec2(STABILISER));
    vec2 change = euler_step(mean_curvature(c, z, stable, zx, zy, zxx, zyy, zxy), c * stable);
    store(z + change * share_of_iteration(z), z);
}
