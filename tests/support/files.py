"""A small scenario, and the files of each stored format."""

from pathlib import Path

STORED = Path(__file__).parents[1] / "stored"
SCENARIO = """
budgets = "private"

[supply]
kind = "units"
count = 1

[[bidders]]
count = 2
value = { support = [1, 5, 9] }
budget = { support = [3, 8] }
"""
