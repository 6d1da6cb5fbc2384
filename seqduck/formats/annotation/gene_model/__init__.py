"""The one gene model: transcripts with their genes, exons and CDSs, worked out from features.

`lines` takes from the features what bears on it, `families` decides which lines belong together,
`structures` makes exons and CDSs of each family, and `table` writes those as rows of
`annotated_transcripts`. `parts` goes back from such rows to features: introns, UTRs and the rest.
"""
