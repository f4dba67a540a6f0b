"""Playing a mechanism without Mesa, and taking expectations."""
