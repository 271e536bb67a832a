usage:
  mandatory-flags:
    desc: Install the irsweep package beside Snakemake first, as the README says. The Snakefile imports it.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
