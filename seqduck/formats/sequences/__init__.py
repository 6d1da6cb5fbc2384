"""Readers of files that hold sequences alone."""
