"""Files: scenes, particles, meshes, images and video."""
