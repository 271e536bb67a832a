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
        code=wiring.report_code(),
    shell:
        "{JOB} claims {output:q} {input:q} 2>{log:q}"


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
        config=wiring.config(),
        code=wiring.report_code(),
    shell:
        "{JOB} report {output:q} {params.config:q} {input:q} 2>{log:q}"
