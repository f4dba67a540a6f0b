"""Reading what users bring: scenarios, bid logs and plug-ins."""
