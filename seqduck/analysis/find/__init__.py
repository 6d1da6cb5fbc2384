"""Every occurrence of patterns, within a number of mismatches or edits.

`reading` gets the patterns' text, `syntax` makes sets of letters of it, and `patterns` lays both
strands out for the kernels. `engine` cuts them into probes and chooses which pass of `scan` looks
for each; `verify` judges what they find. `amplicons` pairs primers' sites, and `rows` makes rows.
"""

COMMANDS = {"find": "command:Find"}
