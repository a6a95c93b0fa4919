"""The attractors of maps, and their basins."""
