// Before a small picture is stretched: blurs along its edges for several pixels, so that stairs become slopes.
uniform sampler2D picture;
uniform float sharpening;  // makes up for the blur of stretching
in vec2 uv;
out vec4 color;

const vec2 CONTRAST = vec2(0.04, 0.12);
const float NEAR = 1.3, FAR_ALONG = 3.1;  // pixels

vec4 at(vec2 offset) { return textureLod(picture, uv + offset / vec2(textureSize(picture, 0)), 0.0); }

void main() {
    vec4 center = at(vec2(0));
    mat4 round_it = mat4(at(vec2(NEAR)), at(vec2(-NEAR)), at(vec2(NEAR, -NEAR)), at(vec2(-NEAR, NEAR)));
    vec4 rising = round_it[0] - round_it[1], falling = round_it[2] - round_it[3];
    vec4 by_x = rising + falling, by_y = rising - falling;
    // The direction in which the channels together change least (Di Zenzo 1986).
    vec2 doubled = vec2(dot(by_x, by_x) - dot(by_y, by_y), 2.0 * dot(by_x, by_y));
    float size = length(doubled), contrast = 0.5 * sqrt(size);
    vec2 along = doubled.x > 0.0 ? vec2(-doubled.y, size + doubled.x) : vec2(size - doubled.x, -doubled.y);
    along /= max(length(along), 1e-9);

    vec4 near = 0.5 * (at(NEAR * along) + at(-NEAR * along)), far = 0.5 * (at(FAR_ALONG * along) + at(-FAR_ALONG * along));
    // Only a straight edge is the same farther along. Corners and spots are left alone.
    float straight = 1.0 - smoothstep(0.3, 0.6, distance(near, far) / max(contrast, 1e-6));
    vec4 blurred = mix(mix(center, near, 0.25 + 0.35 * straight), far, 0.33 * straight);
    color = mix(center, blurred, smoothstep(CONTRAST.x, CONTRAST.y, contrast));
    vec4 mean = round_it * vec4(0.25);
    color.rgb += sharpening * (color.rgb * mean.a - mean.rgb * color.a);  // its colour, and not its coverage
}
