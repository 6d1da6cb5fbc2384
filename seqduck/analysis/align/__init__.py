"""Exact pairwise alignment.

`inputs` reads the two sides and lists their pairs. `letters` and `gaps` turn the options into
scores, which `scaling` makes whole numbers. `engine` hands each pair to the part of
`core.aligner` that suits it, and `rows` describes the paths.
"""

COMMANDS = {"align": "command:Align"}
