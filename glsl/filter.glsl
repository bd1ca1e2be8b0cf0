// All that a user's filter may rely on. docs/method-reference.md describes it, and names there are promised to stay.
#include "methods/filters/filter.glsl"
