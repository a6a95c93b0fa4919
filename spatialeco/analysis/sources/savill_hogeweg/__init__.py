"""Savill and Hogeweg (1999): what waves give the stronger disperser."""
