"""From shaded samples to a finished picture."""
