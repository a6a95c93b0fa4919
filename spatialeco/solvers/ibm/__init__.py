"""Whole individuals, held as counts by patch, type and state."""
