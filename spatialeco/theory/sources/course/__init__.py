"""The course's built-in models of fitness."""
