"""The stages of a substep. `Simulation._substep` has their order."""
