"""Before the estimate: cleaning, processes, their covariances and the common factor."""
