# Snakemake applies this profile to every run.
scheduler: greedy
show-failed-logs: true
# A killed run resumes with the same command. irsweep holds its own lock on the results folder,
# which ends with the process, where Snakemake's would have to be removed by hand.
rerun-incomplete: true
nolock: true
# A library upgrade solves nothing again. Each summary records the versions that made its draws.
rerun-triggers: [mtime, params]
