// What the exit searches of this pixel have cost. With COUNT_PROBES, it is drawn in place of the light.
float searches = 0.0, search_iterations = 0.0;
float probes = 0.0;  // of the depth buffers
