"""Building the best sound mechanism for a market. Its rule is plain data, checked before play."""
