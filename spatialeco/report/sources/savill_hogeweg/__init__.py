"""Savill and Hogeweg (1999): their formulas, drawn beside what was measured."""
