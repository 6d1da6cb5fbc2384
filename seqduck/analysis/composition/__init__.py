"""What sequences are made of: `windows` of letters, `pairs` of letters, and `codons` of `genes`."""

COMMANDS = {"composition": "command:Composition"}
