"""Self-contained HTML pages: the report of a run or sweep, and an index over many."""
