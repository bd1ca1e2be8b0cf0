// Foam is a soft fleck. A bubble is a bright ring, because its rim reflects totally.
#include "lib/common.glsl"

flat in vec4 paint;
flat in vec4 circle;
out vec4 color;

void main() {
    float from_center = distance(gl_FragCoord.xy, circle.xy);
    float disc = clamp(circle.z + 0.5 - from_center, 0.0, 1.0), outwards = from_center / circle.z;
    float soft = max(1.0 - outwards * outwards, 0.0);
    // Close up, a fleck is a raft of small bubbles: three waves at 120 degrees make a honeycomb.
    vec2 at = 9.0 * (gl_FragCoord.xy - circle.xy) / circle.z;
    float raft = saturate(dot(cos(vec3(at.x, 0.866 * at.y - 0.5 * at.x, -0.866 * at.y - 0.5 * at.x)), vec3(1)));
    float fleck = soft * mix(0.8 * soft, 1.3 * raft, smoothstep(2.5, 5.0, circle.z));
    float shape = mix(fleck, disc * (0.9 - 0.75 * soft), circle.w);
    color = vec4(paint.rgb, 1.0) * paint.a * saturate(shape);
}
