"""Local alignment search.

`command` declares it and talks to the store. `engine` takes blocks of `queries` through the stages:

1. `seeds` finds words in the index and tests their flanks (`dna_seeds`, `protein_seeds`);
2. `anchors` extends them without gaps and keeps the promising ones. `exact` replaces both stages
   with Smith-Waterman, and `short` adds the full-length sites of primers and peptides;
3. `gapped` extends anchors to alignments, and `describe` counts and rescores them;
4. `rows` ranks them, applies the limits and places them on the stored sequences.

`rounds` repeats these stages with `profiles` of the hits, and `shuffles` adds empirical p-values.
"""

COMMANDS = {"search": "command:Search"}
