"""What was found, in words: for `analyze --brief`, and for the top of the report."""
