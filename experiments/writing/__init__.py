"""Writing what users keep: JSON, scenarios, and files that appear whole."""
