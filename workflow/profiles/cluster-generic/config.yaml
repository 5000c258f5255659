# Needs snakemake-executor-plugin-cluster-generic. For any scheduler with a submit command: this one is
# for SLURM, and docs/guide/clusters.md has those for other schedulers.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/cluster-logs &&
  sbatch --parsable --job-name=catcore-{rule} --cpus-per-task={threads} --mem={resources.mem_mb}
  --time={resources.runtime} --output=.snakemake/cluster-logs/{rule}-%j.out
cluster-generic-cancel-cmd: scancel
jobs: 100
local-cores: 2
retries: 2
latency-wait: 60
