"""Familiar auctions, and those from the rest of the literature."""
