"""How kernels run: their types, buffers and launches."""
