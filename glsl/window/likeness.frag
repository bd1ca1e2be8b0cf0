// The picture, with alpha 1 where it shows the dry scene, and 0 where liquid, a body or a shadow changes it.
uniform sampler2D picture, dry;
out vec4 color;

const float SAME = 0.03, DIFFERENT = 0.12;  // summed over sRGB channels

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    vec3 shown = texelFetch(picture, pixel, 0).rgb;
    float change = dot(abs(shown - texelFetch(dry, pixel, 0).rgb), vec3(1.0));
    color = vec4(shown, 1.0 - smoothstep(SAME, DIFFERENT, change));
}
