"""Whole files of any format, gathered and checked: sequences, reads and alignments."""
