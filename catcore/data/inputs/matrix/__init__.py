"""Expression and methylation matrices, read in blocks from text, Parquet or a download folder."""
