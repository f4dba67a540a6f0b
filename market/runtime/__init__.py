"""Helpers that know nothing of auctions: compilation, memory, and tables for notebooks."""
