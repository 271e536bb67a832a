# `--profile workflow/profiles/slurm` is another name for `--profile slurm`. Edit slurm/config.yaml.
__use_yte__: true
__definitions__:
  - from pathlib import Path
  - from yaml import safe_load
?for name, value in safe_load(Path("slurm/config.yaml").read_bytes()).items():
  ?name: ?value
