"""Does a pair's effect differ between patients? The mixture test and its competing models."""
