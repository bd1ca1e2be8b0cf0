// What bubbles/trace.frag made of a layer, stretched over the screen.
uniform sampler2D bubble_layer;
uniform vec4 source_area;  // corner and size, in uv
in vec2 uv;
out vec4 color;

void main() { color = textureLod(bubble_layer, source_area.xy + uv * source_area.zw, 0.0); }
