"""Where probes and genes lie, and which belong together. All positions come out 1-based."""
