"""Sweeps: many cells, stored as they finish, on local processes or a Dask cluster."""
