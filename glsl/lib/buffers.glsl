// The liquid's buffers, as surface/resolve.frag writes them.
uniform sampler2D front_surface, front_surface_texels;
uniform sampler2D back_surface;
uniform sampler2D bounds;
uniform vec2 buffer_size;

const vec2 OUTLINE = vec2(0.3, 0.62);  // values of bounds.w between which a pixel is partly covered
