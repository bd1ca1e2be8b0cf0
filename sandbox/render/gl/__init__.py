"""OpenGL: the context, programs, targets and the graph of stages. Nothing here knows of liquid."""
