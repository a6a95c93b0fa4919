"""Numbers that follow from the model alone."""
