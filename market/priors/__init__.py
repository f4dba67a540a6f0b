"""What the seller believes about an amount of money, and the virtual values that follow."""
