"""The settings, and what the Snakemake rules call."""
