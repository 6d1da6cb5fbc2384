"""Finding genes with introns, by a generalised HMM whose weights are tuned discriminatively.

A `strand` of a window holds what is measured along it: the `content` sums and the k-mers that
`signals` read. `exons` pairs its signals into candidates, which `measures` describes and `curves`
scores. The `lattice` links candidates by introns and gaps between genes, and sums over every
path. `calling` takes the best path; `hints` and `conservation` add evidence to it.

Training cuts `loci` round the `structures` that are sound, fits content, signals and `lengths` to
them, and then `tuning` fits the curves as a conditional random field.

Only `annotation`, `evidence` and `pairings` read the store; the commands enter at `learning` and
`rows`.
"""
