"""Where kernels run: backends, buffers and launches."""
