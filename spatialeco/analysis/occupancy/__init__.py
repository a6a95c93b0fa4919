"""Who holds the sites of a stochastic lattice."""
