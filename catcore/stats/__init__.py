"""Statistics: arrays in, arrays out. Nothing here knows of genes, files or Snakemake."""
