"""What exists only so that old pickles open and old subclasses work."""
