"""Traits, and selection on them."""
