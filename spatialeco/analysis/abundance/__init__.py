"""How many there are: means, counts and states."""
