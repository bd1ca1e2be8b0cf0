// Evens out the summed chords of spheres, and keeps the steps at outlines (Moritz 2016, equation 3.9).
uniform sampler2D source;
uniform float spacing;
out float thickness;

const int RADIUS = 2;           // texels
const float RANGE_SIGMA = 4.0;  // spacings: more than the noise of a row of chords

void main() {
    ivec2 center = ivec2(gl_FragCoord.xy), last = textureSize(source, 0) - 1;
    float here = texelFetch(source, center, 0).r;
    vec2 sum = vec2(0);
    for (int y = -RADIUS; y <= RADIUS; y++) {
        for (int x = -RADIUS; x <= RADIUS; x++) {
            float there = texelFetch(source, clamp(center + ivec2(x, y), ivec2(0), last), 0).r;
            vec3 apart = vec3(2.0 * vec2(x, y) / float(RADIUS), (there - here) / (RANGE_SIGMA * spacing));
            sum += vec2(there, 1.0) * exp(-0.5 * min(dot(apart, apart), 60.0));
        }
    }
    thickness = sum.x / sum.y;
}
