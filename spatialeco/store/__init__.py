"""The result file, and the other files that a run reads and writes."""
