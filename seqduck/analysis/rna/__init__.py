"""RNA secondary structure of minimum free energy.

`command` reads the source, and `stretches` says which bases are folded together. `folding` runs
each stretch through `fill`, Zuker's tables, and `trace`, which reads structures back from them.
`energies` holds the nearest-neighbour model and `loops` applies it to one loop.
"""

COMMANDS = {"fold": "command:Fold"}
