"""Read mapping.

Batches of reads (`reads`) meet the seed index of the target (`reference`). For each read, the
copies of its seeds are chained (`chains`), the better chains are aligned (`alignment`), and a mate
is looked for beside its partner (`candidates`). `choice` picks among these and gives the mapping
quality. `mapper` runs those kernels over a batch, `described` turns paths into CIGARs and counts,
and `output` makes rows, SAM and PAF of them, which `streaming` writes as they come.
"""

COMMANDS = {"map": "command:Map"}
