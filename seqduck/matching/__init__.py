"""Exact matches between sequences, and chains of them."""
