"""Approximate Bayes–Nash equilibria of any mechanism, and their regret."""
