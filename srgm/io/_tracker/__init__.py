"""What is particular to a bug tracker's export: which rows are bugs, and whether it is whole."""
