"""The PIC/FLIP solver. Taichi only: nothing here knows of OpenGL."""
