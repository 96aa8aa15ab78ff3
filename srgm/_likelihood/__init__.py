"""A process bound to data: the problems that inference strategies solve."""
