"""What sequences are made of: counts in `windows`, of `pairs`, and of the `codons` of `genes`."""

COMMANDS = {"composition": "command:Composition"}
