# These stages build the new results under work/, and the last swaps them for the earlier ones.
rule merge_fits:
    input:
        cohort=run.prepare.path,
        plan=run.plan.path,
        fitted=planned_shards(run.fit),
        files=run.merge_fits.files,
    output:
        staged=temp(directory(run.merge_fits.path)),
    log:
        run.log("merge_fits"),
    priority: 1  # it runs beside the last scans
    conda:
        CONDA_ENV
    threads: single_job_threads
    resources:
        mem_mb=growing(2000),
        runtime=minutes_by_plan(15, scheduling.streaming_seconds),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=settings(run.merge_fits),
        fitted=first_of("fitted"),
    message:
        "Merging the fits"
    shell:
        "exec {params.launcher:q} merge_fits --log {log:q}"
        " --cohort {input.cohort:q} --plan {input.plan:q}"
        " --fitted {params.fitted:q} --files {input.files:q}"
        " --out {output.staged:q} <<<{params.settings:q}"


rule merge:
    input:
        staged=run.merge_fits.path,
        cohort=run.prepare.path,
        plan=run.plan.path,
        learnt=run.learn.path,
        scanned=planned_shards(run.scan),
        files=run.merge.files,
    output:
        staged=temp(directory(run.merge.path)),
    log:
        run.log("merge"),
    conda:
        CONDA_ENV
    threads: single_job_threads
    resources:
        mem_mb=growing(2000),
        runtime=minutes_by_plan(15, scheduling.streaming_seconds),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=settings(run.merge),
        scanned=first_of("scanned"),
    message:
        "Merging the tests of the contexts"
    shell:
        "exec {params.launcher:q} merge --log {log:q}"
        " --cohort {input.cohort:q} --plan {input.plan:q} --learnt {input.learnt:q}"
        " --results {input.staged:q} --scanned {params.scanned:q} --files {input.files:q}"
        " --out {output.staged:q} <<<{params.settings:q}"


rule follow_up:
    input:
        staged=run.merge.path,
        cohort=run.prepare.path,
        plan=run.plan.path,
        learnt=run.learn.path,
        fitted=same_shard(run.fit),
        scanned=same_shard(run.scan),
        files=run.follow_up.files,
    output:
        shard=temp(same_shard(run.follow_up)),
    log:
        run.log("follow_up/{shard}"),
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
        settings=settings(run.follow_up),
    message:
        "Examining the findings of shard {wildcards.shard}"
    shell:
        "exec {params.launcher:q} follow_up --log {log:q}"
        " --cohort {input.cohort:q} --plan {input.plan:q} --learnt {input.learnt:q} --results {input.staged:q}"
        " --fitted {input.fitted:q} --scanned {input.scanned:q} --files {input.files:q}"
        " --shard {wildcards.shard} --out {output.shard:q} <<<{params.settings:q}"


rule tabulate:
    input:
        staged=run.merge.path,
        cohort=run.prepare.path,
        plan=run.plan.path,
        learnt=run.learn.path,
        followed=planned_shards(run.follow_up),
        files=run.tabulate.files,
    output:
        staged=temp(directory(run.tabulate.path)),
    log:
        run.log("tabulate"),
    conda:
        CONDA_ENV
    threads: single_job_threads
    resources:
        mem_mb=growing(2000),
        runtime=minutes_by_plan(15, scheduling.streaming_seconds),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=settings(run.tabulate),
        followed=first_of("followed"),
    message:
        "Completing the tables"
    shell:
        "exec {params.launcher:q} tabulate --log {log:q}"
        " --cohort {input.cohort:q} --plan {input.plan:q} --learnt {input.learnt:q}"
        " --results {input.staged:q} --followed {params.followed:q}"
        " --files {input.files:q} --out {output.staged:q} <<<{params.settings:q}"


rule write_report:
    input:
        staged=run.tabulate.path,
        trigger=rerun_trigger(run.report.path),
    output:
        stamp=run.report.path,
    log:
        run.log("write_report"),
    conda:
        CONDA_ENV
    threads: single_job_threads
    resources:
        mem_mb=growing(2000),
        runtime=growing(20),
        disk_mb=1000,
    params:
        launcher=launcher,
        settings=settings(run.report),
    message:
        "Writing the report, and publishing the results"
    shell:
        "exec {params.launcher:q} write_report --log {log:q}"
        " --results {input.staged:q} --stamp {output.stamp:q} <<<{params.settings:q}"


REPORTED = {
    results.REPORT: dict(caption="../report/page.rst", category="Results"),
    results.FINDINGS_TSV: dict(caption="../report/findings.rst", category="Results"),
    results.HITS: dict(caption="../report/hits.rst", category="Results"),
    results.RUN: dict(caption="../report/run.rst", category="Run"),
}


# Snakemake deletes a rule's outputs before it runs the command. So the results are the outputs of this rule,
# which has none.
rule published:
    input:
        run.report.path,
    output:
        [
            report(path, **REPORTED[Path(path).name]) if Path(path).name in REPORTED else path
            for path in run.results
        ],
    message:
        "The results are in place"
