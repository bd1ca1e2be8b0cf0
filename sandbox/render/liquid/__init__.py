"""The liquid's surface, in 3D and in screen space."""
