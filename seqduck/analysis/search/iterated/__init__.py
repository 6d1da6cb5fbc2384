"""Searching with position-specific scores, as PSI-BLAST does."""
