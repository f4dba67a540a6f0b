"""Adapting a user's function or object to the seller protocol."""
