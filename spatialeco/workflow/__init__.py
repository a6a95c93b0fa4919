"""What each command does, and the Python API."""
