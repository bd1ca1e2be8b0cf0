"""Obstacles that move: driven ones, held ones, and free rigid bodies."""

from sandbox.moved import old_names

__getattr__ = old_names(__name__)
