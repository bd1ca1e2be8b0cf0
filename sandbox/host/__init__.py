"""This computer: its files, its cache and its processes, and the limits that protect them."""
