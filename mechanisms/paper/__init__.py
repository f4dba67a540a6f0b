"""The mechanisms of Chawla, Malec and Malekian."""
