// What each voxel gives to the fitted splats. Particles crowd a gentle surface with far more splats than it
// needs, so there one voxel of each column stands in for them, and its centre is drawn as if it were a particle.
// sandbox/render/liquid/splat_points.py reads the same numbers.
const float DEEP = 0.0;      // its particles are too deep to be drawn
const float SHALLOW = 1.0;
const float STAND_IN = 2.0;  // plus the way down, 0 to 5: -x, +x, -y, +y, -z, +z. The next voxel there is covered.
const float KEEPS_OWN = 6.0; // added to a stand-in so far above the surface that its own particles may be drops
