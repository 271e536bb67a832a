"""From a config to batches of solves, and from those to summaries."""
