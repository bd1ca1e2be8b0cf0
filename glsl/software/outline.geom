// Turns each point into the triangle that software/outline.glsl worked out, or drops it. The work is left to the
// vertex shader, which runs on more at once.
layout(points) in;
layout(triangle_strip, max_vertices = 3) out;

in Outline {
    vec4 clip[3];
    vec3 local[3];
    vec3 local_eye;
    vec3 sides_and_value;
} outline[];

out vec4 local_point_and_depth;
flat out vec3 local_eye;
flat out vec3 sides_and_value;

void main() {
    if (outline[0].sides_and_value.xy == vec2(0)) return;
    for (int i = 0; i < 3; i++) {
        gl_Position = outline[0].clip[i];
        local_point_and_depth = vec4(outline[0].local[i], outline[0].clip[i].w);
        local_eye = outline[0].local_eye;
        sides_and_value = outline[0].sides_and_value;
        EmitVertex();
    }
}
