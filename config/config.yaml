# catcore configuration. Every value below is the default, so a key that you do not change may be deleted.
# A relative path is relative to the working directory. Any input may also be a URL.

# Genes x samples. With no inputs at all, a simulated demo cohort is screened.
expression: null

# CpGs x samples.
methylation: null

# Probe annotation. The plain form has the columns probe, chrom, pos, gene.
probes: null

# Gene coordinates. The plain form has the columns gene, chrom, start, end, strand (1-based).
genes: null

# One row a sample, the first column its id. Or a list of such tables, joined by sample.
phenotypes: null

# Segments (.seg) or a genes x samples table, to tell which hits copy number explains.
copy_number: null

# A MAF, or a genes x samples table of 0 and 1. Genes that are often mutated become contexts.
mutations: null

# A GMT file, or a list of them, to say what each context is.
gene_sets: []

# The results folder of another cohort. Its findings, and only those, are tested in this one.
discovery: null

# For example TCGA-COAD. Downloads the matrices, annotation, phenotypes and copy number, unless set.
cohort: null

# The folder for the results.
outdir: results

# The same inputs and seed give the same results, whatever the cores or shards.
seed: 0

# The false discovery rate at which a pair is called.
fdr: 0.05

# Which samples are analysed.
samples:
  # tumor (TCGA codes 01-09), normal, all, or a list of codes. Other ids are all kept.
  types: tumor
  # A table that joins the sample ids of the inputs, where they differ.
  map: null
  # Only these samples. A list of ids, or a file of them.
  keep: null
  # Only samples with these phenotype values, such as {subtype: [LumA, LumB]}.
  where: {}

# Which gene-CpG pairs are screened.
pairs:
  # list and all need neither probes nor genes. One of: annotated, promoter, window, nearest, list, all.
  mode: annotated
  # window mode: the greatest distance from a CpG to the TSS, in bases.
  window: 100000
  # list mode: a table with the columns gene, cpg.
  list: null
  # promoter mode: bases before the TSS.
  promoter_upstream: 1500
  # promoter mode: bases after the TSS.
  promoter_downstream: 500
  # Only these genes, in any mode. A list of genes, or a file of them.
  genes: null

# A pair that fails a filter keeps its row, with the reason as its status.
filters:
  # The greatest share of samples that a gene or a CpG may miss.
  max_missing: 0.2
  # The fewest samples with both values that a pair needs.
  min_samples: 50
  # A CpG whose beta values have a smaller standard deviation counts as constant.
  min_methylation_sd: 0.02
  # The least share of samples in which a gene is above its floor.
  min_expressed: 0.1
  # Probes to leave out, as a file, or as a list of probes and of files.
  mask: null
  # Leave out the probes on X and Y.
  drop_sex_chromosomes: false

# The scales of the values. auto recognises them.
values:
  # The scale of the expression file. One of: auto, log, linear, counts.
  expression: auto
  # The scale of the methylation file. One of: auto, beta, m, percent.
  methylation: auto
  # The methylation scale on which lines are fitted. One of: beta, m.
  model_scale: beta

# What is fitted to each pair.
model:
  # The estimator. One of: fast-cat, cat, cem, mle.
  method: fast-cat
  # The most components tried. BIC chooses from 1 to k_max.
  k_max: 3
  # Columns of phenotypes to adjust expression for.
  covariates: []

# What a pair's slope is tested against.
contexts:
  # auto, or a list of columns of phenotypes; [] for none.
  phenotypes: auto
  # auto, or the most programmes to keep; 0 for none.
  programmes: auto

# Endpoints beside those that are recognised, as columns of phenotypes, such as {relapse: {time: months,
# event: relapsed}}.
survival: {}

# How the pairs are divided among jobs. Results do not depend on it.
shards:
  # Pairs a shard. auto sizes jobs to a few minutes at most and leaves no core idle.
  pairs: auto

# What report.html shows. The page's size also caps these numbers.
report:
  # The page's heading.
  title: null
  # Rows in the table of hits.
  max_hits: 20000
  # Pairs whose scatter plot is embedded, besides those of report.genes.
  max_plots: 5000
  # Hits in the heat map.
  heatmap_hits: 60
  # Genes to show in full, whatever was found in them.
  genes: []

# For cohort, and for inputs given as URLs.
download:
  # Where a cohort's files are. The default is the UCSC Xena GDC hub.
  base_url: https://gdc-hub.s3.us-east-1.amazonaws.com/download/
  # The folder that keeps downloads. null means your user cache.
  cache: null
  # Further tries after one that gains nothing.
  retries: 3

# Overrides of what is recognised in each input, such as expression: {delimiter: comma}.
# docs/reference/formats.md lists them.
formats: {}
