"""From bytes to cells: compression, encodings, delimiters and numbers, each decided in one place."""
