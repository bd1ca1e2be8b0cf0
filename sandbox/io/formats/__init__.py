"""One module per particle file format. Each reader returns a `Cloud` or raises `InputError`.

We parse these ourselves because meshio 5.3.5 reads no POLYDATA and fails on some valid VTK 5.1 files, and
because it cannot check a count before allocating or bound what it decompresses.
"""
