"""A failure process with known parameters: its next gap, its paths and its targets."""
