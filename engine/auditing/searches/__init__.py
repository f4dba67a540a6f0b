"""Searches make cases. They ask for the open checks of a kind, and know none by name."""
