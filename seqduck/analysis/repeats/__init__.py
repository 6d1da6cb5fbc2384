"""Exact matches between two sources or within one.

`matching` finds them. `blocks` chains the unique ones, and `identity` aligns along each chain.
`tandem` finds arrays of adjacent copies.
"""

COMMANDS = {"repeats": "command:Repeats"}
