"""Local alignment search.

`command` declares it, with the `options` of its `modes`, and `planning` settles them. `engine`
takes blocks of queries through the `stages`:

1. `seeds` finds k-mers in the index and tests their flanks (`dna_seeds`, `protein_seeds`);
2. `anchors` extends them without gaps and keeps the promising ones. `exact` replaces both stages
   with Smith-Waterman, and `primers` adds the full-length sites of primers and peptides;
3. `gapped` extends anchors to alignments, and `describe` counts and rescores them;
4. `rows` ranks them, applies the limits and places them on the stored sequences.

Among near-identical targets, `lifting` follows stage 1, and stages 2 and 3 run on `excerpts`.

`iterated` repeats these stages with profiles of the hits, `spliced` joins hits across introns, and
`shuffles` adds empirical p-values. `searched` says what a run keeps; from that, `outputs` writes a
run and `selected_hits` the rows of a query, both with `hit_writer`.
"""

COMMANDS = {"search": "command:Search"}
