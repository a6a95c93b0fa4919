"""Drive one run: spin-up, recording, checkpoints."""
