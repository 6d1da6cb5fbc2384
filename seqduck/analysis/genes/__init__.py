"""Finding the protein-coding genes of bacteria and archaea, and in `eukaryote/` those with introns.

`layout` puts both strands of every contig in one array, and `candidates` lists each start of each
open reading frame. A `model` scores a candidate by its codons (`coding`) and by the bases round
its start (`sites`). `chain` sums over every way to lay genes along the sequence, which gives each
candidate a probability, and `predict` calls the likely ones. `training` repeats this and refits
the model to its own calls, beginning with the models of `general`. `significance` runs the model
on random sequence.

The commands are `call`, `train`, `orfs` and `compare`, and `inputs` reads the store for them.
`writing` and `picture` make formats and plots from a finished run.
"""

COMMANDS = {
    "genes call": "call:Call",
    "genes train": "train:Train",
    "genes orfs": "orfs:Orfs",
    "genes compare": "compare:Compare",
}
GROUP_HELP = "Find protein-coding genes and open reading frames, and compare sets of genes."
