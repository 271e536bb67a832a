rule claims:
    input:
        wiring.summaries(),
    output:
        report(f"{RESULTS}/claims.csv", caption="../report/claims.rst", category="Claims"),
    log:
        f"{RESULTS}/logs/claims.log",
    benchmark:
        f"{RESULTS}/benchmarks/claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        python=PYTHON,
        studies=wiring.audited(),
        code=wiring.report_code(),
    shell:
        "{params.python:q} -m irsweep.cli.jobs claims {output:q} {input:q} 2>{log:q}"


rule report:
    input:
        rules.claims.output,
        wiring.summaries(wiring.names),
        wiring.pictures(),
    output:
        f"{RESULTS}/report.html",
    log:
        f"{RESULTS}/logs/report.log",
    benchmark:
        f"{RESULTS}/benchmarks/report.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        python=PYTHON,
        config=wiring.config(),
        code=wiring.report_code(),
    shell:
        "{params.python:q} -m irsweep.cli.jobs report {output:q} {params.config:q} {input:q} 2>{log:q}"
