"""Protein domains by profile HMMs, with PyHMMER as the engine.

`models` reads or builds the HMMs, `proteins` gives the source's proteins and the way back to its
DNA, and `searching` runs one against the other. Only `models` and `searching` import PyHMMER.
"""

COMMANDS = {"families": "command:Families"}
