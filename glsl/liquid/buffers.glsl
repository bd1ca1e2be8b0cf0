// The liquid's buffers, as liquid/resolve.glsl writes them.
#include "liquid/marks.glsl"

uniform sampler2D front_surface;
uniform sampler2D back_surface;
uniform sampler2D bounds;
uniform vec2 buffer_size;
