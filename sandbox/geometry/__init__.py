"""What a scene's shapes and meshes come to, for the solver and the renderer alike."""
