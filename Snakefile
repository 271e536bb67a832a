include: "workflow/Snakefile"


# Snakemake takes no default target from an included file.
rule everything:
    input:
        rules.all.input,
