#ifdef FOAM
uniform sampler2D foam_overlay;
#endif

// Alpha is left alone: it is the liquid's coverage.
vec4 with_foam(vec4 color) {
#ifdef FOAM
    vec4 foam = texelFetch(foam_overlay, ivec2(gl_FragCoord.xy), 0);
    color.rgb = foam.rgb + (1.0 - foam.a) * color.rgb;
#endif
    return color;
}
