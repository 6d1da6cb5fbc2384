"""Maximal scoring segments.

`scores` reads or makes a score for each k-mer. `maximal` finds the segments and `karlin_altschul`
gives their significance; `letters` runs both on sequences, and `numbers` on a column.
"""

COMMANDS = {"segments": "command:Segments"}
