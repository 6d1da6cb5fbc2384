"""Read mapping.

For each read, the copies of its seeds in the target's index are chained (`anchors`), the better
chains are aligned (`alignment`), and a mate is looked for beside its partner (`candidates`).
`choice` picks among these and gives the mapping quality. `mapper` runs those kernels over a batch,
`cigars` and `rows` make rows of the paths, `job` does so for all batches, and `output` writes SAM
and PAF.
"""

COMMANDS = {"map": "command:Map"}
