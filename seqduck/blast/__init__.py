"""A stand-in for the programs of NCBI BLAST+.

`flags` reads a command line, `request` maps it to the options of `search`, `databases` makes and
finds the stores that -db names, and `running` searches each and writes BLAST's formats.
"""
