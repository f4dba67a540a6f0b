"""Repairing a mechanism: keep its choice of winners, and charge each her threshold."""
