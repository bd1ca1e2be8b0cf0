#include "lib/common.glsl"

// How much of the liquid shows before a solid, from their depths as draft/layer.glsl has them. If they are flush, none.
float in_sight(float liquid, float solid) { return saturate((solid - liquid) * (255.0 / 1.5) - 0.6); }
