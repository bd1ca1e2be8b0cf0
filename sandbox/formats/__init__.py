"""From a file's bytes to arrays, one module for each format. Readers of particles return a `Cloud`.

We parse these ourselves because meshio 5.3.5 reads no POLYDATA and fails on some valid VTK 5.1 files, and
because it cannot check a count before allocating or bound what it decompresses.
"""
