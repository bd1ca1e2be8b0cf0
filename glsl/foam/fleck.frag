// Foam is a soft fleck. A bubble is a bright ring, because its rim reflects totally.
flat in vec4 paint;
flat in vec4 circle;
out vec4 color;

void main() {
    float from_center = distance(gl_FragCoord.xy, circle.xy);
    float disc = clamp(circle.z + 0.5 - from_center, 0.0, 1.0), outwards = from_center / circle.z;
    float soft = max(1.0 - outwards * outwards, 0.0);
    float shape = mix(0.8 * soft * soft, disc * (0.9 - 0.75 * soft), circle.w);
    color = vec4(paint.rgb, 1.0) * paint.a * clamp(shape, 0.0, 1.0);
}
