"""How much of the picture is drawn. Files always get all of it; the window's ladder chooses for itself.

A look is a row of settings. A stage or a shader reads the one that concerns it, never the look's name.
"""

from enum import Enum
from typing import NamedTuple


class Rays(NamedTuple):
    """For the shaders that draw the liquid. They get each as a constant, such as LOOK_LONGEST_CHAIN."""

    is_layer: bool = False  # the liquid goes over solids that are drawn apart, and sharper; see draft/
    longest_chain: int = 4  # of legs inside the liquid; more only gather the depth buffers' errors
    fine_surfaces: bool = True  # the field mends what rays meet, where the buffers are too coarse
    fine_march: bool = True  # else a ray steps through the field by its nearest voxels
    interior_stride: float = 1.0  # voxels, of a step through several liquids or a cloudy one
    fine_reflections: bool = True  # else the surface mirrors solids in their plain colours, with no shadows
    fine_meshes: bool = True  # else an opaque mesh is its distance field, in its mean colour
    tree_legs: int = 32  # of a pixel's rays through glass; see media/ray_tree.glsl
    most_waiting: int = 4
    negligible: float = 0.025

    @property
    def defines(self) -> list[str]:
        """What gives a program these: the name of the first look that has them. Others get the defaults."""
        return [] if self == Rays() else [next(look.name for look in Look if look.rays == self)]


class Settings(NamedTuple):
    """The defaults give up nothing."""

    pixel_cost: float = 1.0  # a guess, which orders the looks and tells the governor which rung to try next
    rays: Rays = Rays()
    moving_light: str | None = None  # the quality of what is traced for each frame, in place of the user's
    pixels_per_photon: float = 0.0  # at least, of the whole picture, for each that falls on the tank's base
    ripple_levels: int = 12  # of their mipmap, each of which is a pass; the last serves for any wider ray
    has_fine_dye: bool = True  # its tracers
    has_fine_layers: bool = True  # else photons go straight through the boundaries between liquids
    parts_walls: bool = True  # else the liquid's field is blurred across thin ones
    has_fine_glass: bool = (
        True  # else it bends no photons, and only the pixels whose rays come near it see it
    )
    small_buffers: int | None = None  # their rows in a small image, in place of the quality's
    cheaper: tuple[tuple[str, str, str], ...] = ()  # options that the user has not set: from what, to what


class Look(Settings, Enum):
    DRAFT = Settings(
        pixel_cost=0.6,
        rays=Rays(
            is_layer=True,
            longest_chain=2,  # the reflection in the tank's walls
            fine_surfaces=False,
            fine_march=False,
            interior_stride=2.0,
            fine_reflections=False,
            fine_meshes=False,
            tree_legs=6,
            most_waiting=2,
            negligible=0.25,
        ),
        moving_light="low",
        pixels_per_photon=9,
        ripple_levels=2,
        has_fine_dye=False,
        has_fine_layers=False,
        parts_walls=False,
        has_fine_glass=False,
        small_buffers=100,
        cheaper=(
            ("smoothing", "separable-bilateral", "none"),  # fitted splats gain little from a filter
            ("mirror_entry", "on", "off"),
        ),
    )
    COARSE = Settings(pixel_cost=0.85, moving_light="low")
    FULL = Settings()
