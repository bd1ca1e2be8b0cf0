"""The quick picture of the window's lowest rungs: each mode's own shader, with little else."""
