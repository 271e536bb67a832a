"""The paper's Algorithms 1 to 3, in CVXPY."""
