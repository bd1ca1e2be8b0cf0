"""The numbers that Python and the shaders share. Shaders get them by `#include "constants.glsl"`."""

from sandbox.host import limits

MAX_SOLIDS = limits.MAX_OBSTACLES
FAR = 1e9  # metres: "no hit". Finite, because drivers may assume that there are no infinities.

# In particle spacings. Spheres on a square lattice then leave no gaps, and their tops average out at the
# liquid's true boundary.
SPHERE_RADIUS = 0.8

WIDE_REACH = 5  # voxels that the field's wide kernel reaches either way

MOST_INTERIOR_STEPS = 48  # that a straight way takes through dye, several liquids or a cloudy one

# What each voxel gives to the fitted splats. Particles crowd a gentle surface with far more splats than it
# needs, so there one voxel of each column stands in for them, and its centre is drawn as a particle would be.
DEEP = 0.0  # its particles are too deep to be drawn
SHALLOW = 1.0
STAND_IN = 2.0  # plus the way down, 0 to 5: -x, +x, -y, +y, -z, +z. The next voxel there is covered.
KEEPS_OWN = 6.0  # added to a stand-in so far above the surface that its own particles may be drops

MESH_SHEET_BITS = 12  # the texture that holds the meshes' trees is 2 to this power wide
# A box in a tree is rounded outwards to numbers of so many bits across this span. A float holds three.
MESH_BOX_BITS, MESH_BOX_SPAN = 10, 1.01
MESH_BOX_BIAS = 1 << 28  # added to a packed corner's bits, it makes them those of an ordinary positive float
MESH_FIELD_SIDE = 48  # samples of a mesh's distance field along each axis
MESH_FIELD_MARGIN = 0.25  # round its bounding box, as a share of the longest half side

CHART_TILES = 9  # of the chart of several liquids; see stage/sunlight.glsl
SMALLEST_DROP = 0.15  # the radius, in spacings, under which none is drawn
DROP_REACH = 4  # cells along each axis to which a drop is offered
REDUCTION = 8  # texels along each side that one pass of the depth range's reduction makes into one
BALL_BLUR = 0.5  # pixels: the radius to which a smaller traced bubble is spread
BALL_SNAP = 0.5  # spacings by which one that floats may be moved, to lie on the surface as it is drawn
LIST_WIDTH = 1024  # texels in a row of a texture that is a list; a power of two
SPECKS_ACROSS = 64  # in a row of the sheets that hold the whitewater; a power of two

# What shading/mask.frag leaves in the depth buffer. A pass runs where that is less than its own depth.
MAYBE_LIQUID = 0.0
NO_EXIT = 0.25  # liquid whose ray needs no exit search; see software/shortcut.glsl
HIDDEN_LIQUID = 0.5
NO_LIQUID = 1.0

ATLAS_UNITS = (
    16  # along each side of the floor's half of an atlas, and of the obstacles'; see stage/atlas.glsl
)
CELL_INSET = 0.75  # texels at each edge of a cell that keep it from its neighbour
METAL, PATTERNED = 2.0, 4.0  # added to a solid's roughness
GLASS_THICKNESS = 0.0065  # of the tank's longest side
