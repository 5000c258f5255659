"""Readers for the files that users bring, and their download."""
