"""How to run it: the plan, its packs, and the jobs that do them."""
