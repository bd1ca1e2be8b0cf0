"""The stages of a substep. `FlipSolver._substep` has their order."""
