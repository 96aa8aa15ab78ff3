"""The posterior that the Bayes strategy computes."""
