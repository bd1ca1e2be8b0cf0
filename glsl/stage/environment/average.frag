// A small copy of the map, each texel the mean of all that it covers.
uniform sampler2D environment;
uniform vec2 target_size;
out vec4 mean;

void main() {
    vec2 ratio = vec2(textureSize(environment, 0)) / target_size;
    ivec2 first = ivec2(floor(gl_FragCoord.xy) * ratio);
    ivec2 end = max(ivec2(ceil(gl_FragCoord.xy) * ratio), first + 1);
    vec4 sum = vec4(0);
    for (int y = first.y; y < end.y; y++) {
        for (int x = first.x; x < end.x; x++) sum += texelFetch(environment, ivec2(x, y), 0);
    }
    mean = sum / float((end.x - first.x) * (end.y - first.y));
}
