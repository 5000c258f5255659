"""The stored format of a results folder, and access to its files."""
