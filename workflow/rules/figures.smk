rule summarise_study:
    input:
        wiring.inputs("summarise"),
    output:
        multiext("{irsweep_results}/summary/{engine}/{study}", ".nc", ".csv"),
    log:
        "{irsweep_results}/logs/summary/{engine}/{study}.log",
    resources:
        mem_mb=wiring.memory("summarise"),
        runtime=wiring.minutes("summarise"),
    run:
        wiring.run("summarise", wildcards, log)


rule plot_study:
    input:
        wiring.inputs("plot"),
    output:
        "{irsweep_results}/figures/{engine}/{study}.pdf",
        report(
            "{irsweep_results}/figures/{engine}/{study}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{study}", "engine": "{engine}"},
        ),
        multiext("{irsweep_results}/manuscript/{engine}/{study}", ".pdf", ".png", ".tex"),
    log:
        "{irsweep_results}/logs/figures/{engine}/{study}.log",
    localrule: True
    run:
        wiring.run("plot", wildcards, log)


for name in wiring.names:

    rule:
        name:
            name
        input:
            wiring.target(name),


for name, reason in wiring.switched_off.items():

    rule:
        name:
            name
        localrule: True
        params:
            reason=reason,
        shell:
            "echo {params.reason:q} >&2; exit 1"
