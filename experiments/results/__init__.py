"""Results as plain data. They know neither how they are computed nor how they are shown."""
