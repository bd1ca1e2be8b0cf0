"""Liquid that has flown out of an open tank is drawn as spray.

As liquid, one drop past a wall would stretch the voxels out to it, and round off the pool's flat sides.
"""

from dataclasses import replace

import numpy as np

from sandbox.particles import Particles, channels_of, foam_bubbles_of, foam_motion_of
from sandbox.scene import Tank


def with_spill_as_spray(particles: Particles, tank: Tank) -> Particles:
    if "top" not in tank.open:
        return particles
    low, high = -particles.radius, np.add(tank.size, (particles.radius, max(tank.size), particles.radius))
    if (
        particles.bounds is not None
        and (particles.bounds[0] >= low).all()
        and (particles.bounds[1] <= high).all()
    ):
        return particles
    spilt = ((particles.position < low) | (particles.position > high)).any(axis=1)
    velocity = particles.velocity[spilt]
    # The solver leaves nothing lying on the ground. That is a pool from elsewhere, wider than the tank.
    is_lying = (particles.position[spilt, 1] < 2 * particles.radius) & ~velocity.any(axis=1)
    if is_lying.any() or not spilt.any():
        return particles
    seeds = (997 * velocity[:, 0] + 991 * velocity[:, 2]) % 1  # which stay the same in flight
    return replace(
        particles,
        **channels_of(particles, ~spilt),
        foam=np.r_[particles.foam, np.c_[particles.position[spilt], np.ones(len(velocity))]],
        foam_motion=np.r_[foam_motion_of(particles.foam, particles.foam_motion), np.c_[velocity, seeds]],
        foam_bubbles=np.r_[foam_bubbles_of(particles), np.zeros((len(velocity), 2))],
    )
