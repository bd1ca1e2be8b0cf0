// All that a user's filter may rely on. docs/own-method.md describes it, and names there are promised to stay.
#include "methods/filters/filter.glsl"
