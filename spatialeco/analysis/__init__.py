"""Numbers measured from a stored result."""
