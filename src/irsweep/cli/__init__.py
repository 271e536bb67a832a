"""The `irsweep` command, and the jobs that Snakemake runs."""
