# These outputs are named by a digest of their settings and code, so one that exists is current.


rule generate_channels:
    output:
        f"{RESULTS}/channels/{{channels}}/{{start}}-{{stop}}.nc",
    log:
        f"{RESULTS}/logs/channels/{{channels}}/{{start}}-{{stop}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/channels/{{channels}}/{{start}}-{{stop}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(wiring.channel_request),
        runtime=minutes(wiring.channel_request),
    params:
        python=PYTHON,
        source=wiring.channel_source,
    shell:
        "{params.python:q} -m irsweep.cli.jobs channels {params.source:q} {wildcards.start} {wildcards.stop} {output:q} 2>{log:q}"


rule solve_batch:
    input:
        ancient(wiring.channel_file),
    output:
        f"{RESULTS}/solutions/{{engine}}/{{task}}/{{start}}-{{stop}}.nc",
    log:
        f"{RESULTS}/logs/solutions/{{engine}}/{{task}}/{{start}}-{{stop}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/solutions/{{engine}}/{{task}}/{{start}}-{{stop}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(wiring.solve_request),
        runtime=minutes(wiring.solve_request),
        draw_seconds=wiring.time_limit,
    params:
        python=PYTHON,
        task=wiring.task,
    shell:
        "{params.python:q} -m irsweep.cli.jobs solve {params.task:q} {resources.draw_seconds} {input:q} {output:q} >{log:q} 2>&1"
