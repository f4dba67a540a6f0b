"""Exact searches for the heaviest set, where a supply's diagram is too large."""
