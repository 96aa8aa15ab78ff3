"""The predicted distributions of a gap and of a count."""
