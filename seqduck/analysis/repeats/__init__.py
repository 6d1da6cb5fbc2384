"""Exact matches between two sources or within one.

`maximal` finds them in the suffix array, as `pairs`; `unique` keeps those that occur once; `blocks`
chains these, and `identity` aligns along each chain. `tandem` finds arrays of adjacent copies.
"""

COMMANDS = {"repeats": "command:Repeats"}
