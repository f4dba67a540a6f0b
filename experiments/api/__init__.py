"""The public functions, and the results that they return: plain data joined to its views."""
