"""Associations."""
