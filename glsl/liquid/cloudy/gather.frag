// The mean radiance at each voxel of a cloudy liquid, after any number of scatterings. Straight rods lead from the voxel to
// the boundary, and each obeys Kubelka and Munk's two-flux theory. The voxel is at the radiance for which as much light
// leaves along them as arrives. In clear liquid that is the mean of the light at their ends. In thick liquid the ends count
// by their nearness, which is how light diffuses in a ball.
#include "gl/volume.glsl"
#include "liquid/cloudy/depth.glsl"
#include "liquid/dye/dye.glsl"
#include "liquid/mixture/mixture.glsl"

uniform sampler3D entering;
uniform int rod_count;
out vec4 light;  // alpha is 1; voxels that are far from the liquid are left at 0

const float SEEN_DEPTH = 0.75;  // mean free paths: where the light that leaves a deep layer was last scattered
const float FAINT = 0.01;       // a rod that lets less through is not followed further
const float LEAST_ROOT = 0.003;  // of the share that is absorbed; with none at all, the formulas are 0 / 0

// The part of a rod so far.
struct Rod {
    vec3 reflected;  // back to the voxel
    vec3 transmitted;
    vec3 reflected_outwards;
};

// Adds a layer to its far end, with all the reflections between the two.
void lengthen(inout Rod rod, vec3 reflected, vec3 transmitted) {
    vec3 echoes = 1.0 / max(1.0 - rod.reflected_outwards * reflected, 1e-6);
    rod.reflected += rod.transmitted * rod.transmitted * reflected * echoes;
    rod.transmitted *= transmitted * echoes;
    rod.reflected_outwards = reflected + transmitted * transmitted * rod.reflected_outwards * echoes;
}

void add_liquid(inout Rod rod, vec3 point, float metres) {
    Optics optics = optics_at(point);
    vec3 dye = dye_at(point), absorption = optics.absorption + dye, whole = absorption + optics.scattering + scattering_by(dye);
    vec3 root = max(sqrt((absorption + 1e-9) / (whole + 1e-9)), LEAST_ROOT), deep = (1.0 - root) / (1.0 + root);
    vec3 decay = exp(-min(root * whole * metres, 30.0)), echoes = 1.0 / (1.0 - deep * deep * decay * decay);
    lengthen(rod, mix(deep * (1.0 - decay * decay) * echoes, vec3(optics.mirror), float(optics.mirror > 0.0)), decay * (1.0 - deep * deep) * echoes);
}

// The light that comes back along it, and the share of the voxel's own that does. It starts at this depth, to which
// `depth_at` is only near.
void follow_rod(vec3 start, vec3 direction, float depth, out vec3 arriving, out vec3 reflected) {
    Rod rod = Rod(vec3(0), vec3(1), vec3(0));
    float error = depth_at(start) - depth, t = 0.0;
    bool has_left;
    do {
        float stride = max(1.5 * depth, 0.5 * voxel.y + 0.25 * t), ahead = depth_at(start + (t + stride) * direction) - error;
        has_left = ahead <= 0.0;
        if (has_left) stride *= depth / (depth - ahead);
        add_liquid(rod, start + (t + 0.5 * stride) * direction, stride);
        t += stride;
        depth = ahead;
    } while (!has_left && max3(rod.transmitted) > FAINT);
    vec4 end = has_left ? textureLod(entering, field_uvw(on_own_side(start + t * direction)), 0.0) : vec4(0, 0, 0, 1);
    lengthen(rod, vec3(end.a), vec3(1));
    arriving = rod.transmitted * end.rgb;
    reflected = rod.reflected;
}

void main() {
    vec3 point = field_low + (vec3(voxel_at(gl_FragCoord.xy)) + 0.5) * voxel;
    float depth = depth_at(point);
    light = vec4(0);
    if (depth < -BAND * voxel.y) return;  // it is masked, but its neighbours would wait for its long rods
    // In thick liquid, the eye sees much less deep than a voxel. So those near the boundary hold the light at that depth.
    vec3 outwards = outwards_at(point), normal = normalize(outwards + vec3(0, 0.01, 0));
    Optics optics = optics_at(point);
    float seen = SEEN_DEPTH / (dot(optics.absorption + optics.scattering, vec3(1.0 / 3.0)) + 1e-9);
    float wanted = min(max(depth, 0.1 * voxel.y), seen + 4.0 * max(depth - 2.0 * voxel.y, 0.0));
    point += (depth - wanted) * (dot(outwards, outwards) > 1.0 ? normal : outwards);
    mat3 axes = basis_around(normal);
    vec3 gained = vec3(0), lost = vec3(1e-9), arriving, reflected;
    int i = 0;
    do {
        float cosine = 1.0 - (2.0 * float(i) + 1.0) / float(rod_count), sine = sqrt(1.0 - cosine * cosine), angle = 2.39996 * float(i);
        follow_rod(point, axes * vec3(sine * cos(angle), sine * sin(angle), cosine), wanted, arriving, reflected);
        gained += arriving / (1.0 + reflected);
        lost += max(1.0 - reflected, 0.0) / (1.0 + reflected);
    } while (++i < rod_count);
    light = vec4(gained / lost, 1.0);
}
