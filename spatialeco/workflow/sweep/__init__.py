"""Planning, running and analysing a sweep."""
