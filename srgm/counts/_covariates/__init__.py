"""What `CovariateJM` and `CovariateNHPP` share."""
