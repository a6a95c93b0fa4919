"""The range of a population: its area, how fast that widens, and when it reaches each place."""
