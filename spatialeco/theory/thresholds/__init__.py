"""Where a result crosses a level."""
