"""Figures, movies, CSV and HTML."""
