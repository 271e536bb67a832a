"""irsweep."""
