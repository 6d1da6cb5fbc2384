"""Assigning reads to collections by their k-mers.

Reads and the seed index come as for mapping. `kmers` counts each read's k-mers in each collection,
`lineage` settles ties, and `outcomes` makes the rows and their summary.
"""

COMMANDS = {"classify": "command:Classify"}
