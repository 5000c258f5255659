"""Is there a duller reason for a hit? See docs/methods/explanations.md."""
