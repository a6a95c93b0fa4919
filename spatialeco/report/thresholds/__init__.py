"""Where a theory result crosses a level."""
