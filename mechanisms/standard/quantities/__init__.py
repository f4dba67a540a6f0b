"""Mechanisms that sell several units, shares of a divisible good, or ad slots."""
