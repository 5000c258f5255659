# Needs no input, so it starts first and runs beside the stages that read; on one core it yields to them, so
# that a faulty input is reported at once. The kernels go to the user's cache, from which later runs load them.
rule compile_kernels:
    output:
        stamp=run.intermediate("{part}", "{digest}"),
    log:
        run.log("compile_kernels-{part}-{digest}"),
    wildcard_constraints:
        part="|".join(run.compile),
        digest="[0-9a-f]+",
    priority: 0 if workflow.resource_settings.cores == 1 else 2
    conda:
        CONDA_ENV
    resources:
        mem_mb=growing(2000),
        runtime=growing(15),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=lambda wildcards: run.compile[wildcards.part].json,
    message:
        "Compiling the kernels of the {wildcards.part} (slow only the first time on a machine)"
    shell:
        "exec {params.launcher:q} compile_kernels --log {log:q}"
        " --out {output.stamp:q} <<<{params.settings:q}"


checkpoint plan:
    input:
        cohort=run.prepare.path,
        pair_list=run.plan.files,
    output:
        plan=directory(run.plan.path),
    log:
        run.log("plan"),
    priority: 1
    localrule: True
    conda:
        CONDA_ENV
    params:
        launcher=launcher,
        workers=workers,
        settings=settings(run.plan),
    message:
        "Enumerating pairs and planning shards"
    shell:
        "exec {params.launcher:q} plan --log {log:q}"
        " --cohort {input.cohort:q} --files {input.pair_list:q} --workers {params.workers}"
        " --out {output.plan:q} <<<{params.settings:q}"


rule learn:
    input:
        cohort=run.prepare.path,
        plan=run.plan.path,
        files=run.learn.files,
    output:
        learnt=directory(run.learn.path),
    log:
        run.log("learn"),
    priority: 1
    conda:
        CONDA_ENV
    resources:
        mem_mb=growing(2000),
        runtime=growing(30),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=settings(run.learn),
    message:
        "Learning contexts"
    shell:
        "exec {params.launcher:q} learn --log {log:q}"
        " --cohort {input.cohort:q} --plan {input.plan:q} --files {input.files:q}"
        " --out {output.learnt:q} <<<{params.settings:q}"


rule fit:
    input:
        cohort=run.prepare.path,
        plan=run.plan.path,
        kernels=ancient(KERNELS),
    output:
        shard=same_shard(run.fit),
    log:
        run.log("fit/{shard}"),
    wildcard_constraints:
        shard="[0-9]+",
    conda:
        CONDA_ENV
    resources:
        mem_mb=growing(1000),
        runtime=minutes_by_plan(10, scheduling.shard_seconds),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=settings(run.fit),
    message:
        "Fitting shard {wildcards.shard}"
    shell:
        "exec {params.launcher:q} fit --log {log:q}"
        " --cohort {input.cohort:q} --plan {input.plan:q} --shard {wildcards.shard}"
        " --out {output.shard:q} <<<{params.settings:q}"


rule scan:
    input:
        cohort=run.prepare.path,
        plan=run.plan.path,
        learnt=run.learn.path,
    output:
        shard=same_shard(run.scan),
    log:
        run.log("scan/{shard}"),
    wildcard_constraints:
        shard="[0-9]+",
    priority: -1  # these short jobs fill the gaps as the fits end
    conda:
        CONDA_ENV
    resources:
        mem_mb=growing(1000),
        runtime=minutes_by_plan(10, scheduling.shard_seconds),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=settings(run.scan),
    message:
        "Testing shard {wildcards.shard} against the contexts"
    shell:
        "exec {params.launcher:q} scan --log {log:q}"
        " --cohort {input.cohort:q} --plan {input.plan:q} --learnt {input.learnt:q} --shard {wildcards.shard}"
        " --out {output.shard:q} <<<{params.settings:q}"
