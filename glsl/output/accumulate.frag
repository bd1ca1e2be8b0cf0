// The running mean of jittered samples.
uniform sampler2D mean_so_far;
uniform sampler2D source;
uniform float weight;
in vec2 uv;
out vec4 mean;

void main() {
    vec4 fresh = textureLod(source, uv, 0.0);
    mean = weight < 1.0 ? mix(texelFetch(mean_so_far, ivec2(gl_FragCoord.xy), 0), fresh, weight) : fresh;
}
