# Snakemake applies this profile to every run.
scheduler: greedy
show-failed-logs: true
# A killed run resumes with the same command. irsweep holds its own lock on the results folder,
# which ends with the process, where Snakemake's would have to be removed by hand.
rerun-incomplete: true
nolock: true
# irsweep decides by content which of its own outputs are current.
rerun-triggers: [mtime, params]
# Summaries and figures run inside Snakemake's process, so that their libraries load once.
force-use-threads: true
