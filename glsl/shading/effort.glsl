// What the exit searches of this pixel have cost. With COUNT_PROBES, it is drawn in place of the light.
float searches_made = 0.0, search_iterations = 0.0;
float probes_made = 0.0;  // of the depth buffers
