"""The solver's process, and the window's end of it."""

from sandbox.moved import old_names

__getattr__ = old_names(__name__)
