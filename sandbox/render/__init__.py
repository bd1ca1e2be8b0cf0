"""The renderer. OpenGL only: nothing here imports Taichi."""
