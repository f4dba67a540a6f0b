"""Reading users' tables of bids."""
