"""Obstacles: where they are and how they move."""

from sandbox.shapes import initial_poses
from sandbox.sim.geometry import MOTION, ShapeTable


class Bodies:
    def __init__(self, grid, scene):
        self.table = ShapeTable(grid.device, scene.obstacle)
        self.table.rows[:, MOTION, 3] = -1e9
        self.table.upload()
        self.poses = initial_poses(scene.obstacle)
        self.moving = False
        self.report_size = 0
        self.top_speed = 0.0
