rule summarise_study:
    input:
        wiring.batch_files,
        wiring.epoch(),
    output:
        multiext(f"{RESULTS}/summary/{{engine}}/{{study}}", ".nc", ".csv"),
    log:
        f"{RESULTS}/logs/summary/{{engine}}/{{study}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/summary/{{engine}}/{{study}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(wiring.summary_request),
        runtime=minutes(wiring.summary_request),
    params:
        python=PYTHON,
        study=wiring.study,
        code=wiring.summary_code,
    shell:
        "{params.python:q} -m irsweep.cli.jobs summarise {params.study:q} {output:q} 2>{log:q}"


rule plot_study:
    input:
        f"{RESULTS}/summary/{{engine}}/{{study}}.nc",
    output:
        f"{RESULTS}/figures/{{engine}}/{{study}}.pdf",
        report(
            f"{RESULTS}/figures/{{engine}}/{{study}}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{study}", "engine": "{engine}"},
        ),
    log:
        f"{RESULTS}/logs/figures/{{engine}}/{{study}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/figures/{{engine}}/{{study}}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        python=PYTHON,
        code=wiring.report_code(),
    shell:
        "{params.python:q} -m irsweep.cli.jobs plot {input:q} {output:q} 2>{log:q}"


for name in wiring.names:

    rule:
        name:
            name
        input:
            wiring.outputs(name),


for name, reason in wiring.switched_off.items():

    rule:
        name:
            name
        localrule: True
        params:
            reason=reason,
        shell:
            "echo {params.reason:q} >&2; exit 1"
