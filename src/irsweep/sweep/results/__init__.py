"""What came out: stored draws, and the summaries made from them."""
