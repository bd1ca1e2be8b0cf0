"""Works out ahead all that the Add tool's meshes need, into presets/meshes/ready or the folder that is named.

Run it when a prop changes, or the code that reads a mesh or makes its field, pieces, tree or colours.
"""

import shutil
import sys
from pathlib import Path

import numpy as np

from sandbox.app.input.props import PROPS
from sandbox.host.ready import SHIPPED, recording
from sandbox.render.stage.patterns import prepare_mesh
from sandbox.scene import ObstacleMesh
from sandbox.sim.bodies.pieces import convex_pieces

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else SHIPPED
    with recording() as made:
        for prop in PROPS.values():
            if "file" in prop.keys:
                for detail in (None, "high"):
                    prepare_mesh(ObstacleMesh(**prop.keys), detail)
                convex_pieces(ObstacleMesh(**prop.keys))
    if folder == SHIPPED:
        shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    for name, arrays in made.items():
        np.savez_compressed(folder / name, *arrays)
