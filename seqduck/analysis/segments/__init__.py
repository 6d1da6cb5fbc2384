"""Maximal scoring segments.

`values` and `scores` read what is to be summed. `maximal` finds the segments and `chance` says how
many such arise at random; `letters` runs both on sequences, and `numbers` on a column.
"""

COMMANDS = {"segments": "command:Segments"}
