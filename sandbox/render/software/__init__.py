"""Every path that only a software rasteriser, such as Mesa's llvmpipe, takes."""
