"""A scene's frames, from a run that outlives a failing GPU. Imports no Taichi until it simulates."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing

from sandbox.errors import BackendError
from sandbox.host.child import ChildError, results_of
from sandbox.particles import Particles
from sandbox.scene import Scene
from sandbox.sim.quality import expected_particles
from sandbox.sim.runtime.backends import attempts, give_up
from sandbox.sim.runtime.verdicts import trust

Say = Callable[[str], None]


def run_steps(
    scene: Scene, backend: str, quality: str, steps: Sequence[float], skip: int
) -> Generator[Particles | str, None, None]:
    """The simulation's notes; then the liquid after each step, but for the first `skip`."""
    from sandbox.sim.simulation import Simulation

    trust(backend)
    with Simulation(scene, backend, quality, quiet=True) as simulation:
        yield from simulation.notes
        for index, seconds in enumerate(steps):
            simulation.advance(seconds)
            if index >= skip:
                yield simulation.particles()


def frames(
    scene: Scene, backend: str, quality: str, steps: Sequence[float], skip: int, say: Say
) -> Generator[Particles, None, None]:
    """As `run_steps`. A GPU runs in a child process; if it fails, the next backend starts over."""
    first, said = skip, set()
    for chosen in attempts(backend, expected_particles(scene, quality), say):
        say(f"Simulating {scene.name} on the {chosen} backend")
        if skip > first:
            say(f"Note: from frame {skip} on, the frames are of a new run, so the liquid may jump there")
        args = (scene, chosen, quality, steps, skip)
        try:
            with closing(
                run_steps(*args) if chosen == "cpu" else results_of(f"{__name__}:run_steps", *args)
            ) as run:
                for frame in run:
                    if not isinstance(frame, str):
                        yield frame
                        skip += 1
                    elif frame not in said:
                        said.add(frame)
                        say(f"Note: {frame}")
            return
        except ChildError as error:
            give_up(BackendError(chosen, str(error)), backend)
        except BackendError as error:
            give_up(error, backend)
