if run.simulated:

    rule simulate:
        output:
            files=[run.result("demo", name) for name in demo.ALL],
            stamp=run.simulate.path,
        log:
            run.log("simulate"),
        localrule: True
        conda:
            CONDA_ENV
        params:
            launcher=launcher,
            settings=settings(run.simulate),
            folder=lambda wildcards, output: Path(output.files[0]).parent,
        message:
            "Simulating the demo cohort"
        shell:
            "exec {params.launcher:q} simulate --log {log:q}"
            " --out {params.folder:q} --stamp {output.stamp:q} <<<{params.settings:q}"


# Local, since the nodes of a cluster often have no network.
rule download:
    input:
        trigger=lambda wildcards: rerun_trigger(run.downloads[wildcards.digest].path),
    output:
        link=str(Path(run.intermediate("download", "{digest}"), "{name}")),
    log:
        run.log("download-{digest}.{name}"),
    localrule: True
    conda:
        CONDA_ENV
    params:
        launcher=launcher,
        # Takes `output`, so that other retries or another cache redo nothing.
        settings=lambda wildcards, output: run.downloads[wildcards.digest].json,
    message:
        "Downloading {wildcards.name}"
    shell:
        "exec {params.launcher:q} download --log {log:q}" " --out {output.link:q} <<<{params.settings:q}"
