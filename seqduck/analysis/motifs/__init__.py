"""Motifs: position weight matrices (PWMs), discovered, built, scanned for and compared.

`inputs.motif_rows` turns motifs into rows of the table `motifs` and back, and `inputs.motifs`
resolves the ways to name them, so the motifs of any run or file feed any command.
"""

COMMANDS = {
    "motifs discover": "discover.command:Discover",
    "motifs scan": "scan.command:Scan",
    "motifs build": "matrix.command:Build",
    "motifs compare": "compare:Compare",
}
GROUP_HELP = "Discover and build PWMs (weight matrices), scan for their sites, and compare them."
