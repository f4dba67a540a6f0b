"""Playing mechanisms without Mesa: adapting plug-ins, drawing types and enumerating coins."""
