"""What to study: curves over axes, and the task behind each cell."""
