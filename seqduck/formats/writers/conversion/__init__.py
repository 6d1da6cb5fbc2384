"""Annotation in the layout that each format demands, whichever format it came from.

`genes` sorts features into the gene model's genes and transcripts. `to_gff3`, `to_gtf`,
`to_genbank` and `to_bed` lay those out, and `results` makes features of called genes.
"""
