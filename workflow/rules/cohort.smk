rule ingest:
    input:
        matrix=lambda wildcards: run.ingest[wildcards.kind].files,
        demo=[run.simulate.path] if run.simulated else [],
    output:
        store=directory(run.intermediate("{kind}", "{digest}")),
    log:
        run.log("ingest-{kind}-{digest}"),
    wildcard_constraints:
        kind="expression|methylation",
        digest="[0-9a-f]+",
    priority: 1
    conda:
        CONDA_ENV
    threads: ingest_threads
    resources:
        mem_mb=growing(2000),
        runtime=minutes_by_size(30, 100),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=lambda wildcards: run.ingest[wildcards.kind].json,
    message:
        "Reading the {wildcards.kind} matrix"
    shell:
        "exec {params.launcher:q} ingest --log {log:q}"
        " --files {input.matrix:q} --out {output.store:q} <<<{params.settings:q}"


rule prepare:
    input:
        expression=run.ingest["expression"].path,
        methylation=run.ingest["methylation"].path,
        annotation=run.prepare.files,
    output:
        cohort=directory(run.prepare.path),
    log:
        run.log("prepare"),
    priority: 1
    conda:
        CONDA_ENV
    threads: single_job_threads
    resources:
        mem_mb=growing(2000),
        runtime=growing(30),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=settings(run.prepare),
    message:
        "Matching samples, and filtering genes and CpGs"
    shell:
        "exec {params.launcher:q} prepare --log {log:q}"
        " --expression {input.expression:q} --methylation {input.methylation:q}"
        " --files {input.annotation:q} --out {output.cohort:q} <<<{params.settings:q}"
