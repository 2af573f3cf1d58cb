"""The `auto` recipe: fit the graph and the filter's dependence on it together.

The printed recipe leaves N eigenvalues free and trusts every eigenvector. A filter of low degree ties those
eigenvalues to a few coefficients, which averages most of the noise away. That fit is not convex, so `search`
tries the starts in `starts`, improves each in `filter_fit`, and lets `likelihood` decide among the best.
"""
