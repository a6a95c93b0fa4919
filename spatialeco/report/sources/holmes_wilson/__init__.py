"""Holmes and Wilson (1998): when a displaced global disperser persists."""
