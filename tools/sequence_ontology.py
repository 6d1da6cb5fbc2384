"""Write the Sequence Ontology's terms: python -m tools.sequence_ontology so.obo

GenomeTools has the file in gtdata/obo_files. Only names and two kinds of relation are kept.
"""

import json
import re
import sys
from pathlib import Path

OUTPUT = Path(__file__).parents[1] / "seqduck/data/sequence_ontology.json"


def main():
    stanzas = Path(sys.argv[1]).read_text().split("\n\n")
    terms = [each for each in stanzas if each.startswith("[Term]") and "is_obsolete" not in each]
    names = dict(re.search(r"\nid: (\S+)\nname: (.+)", term).groups() for term in terms)
    relations = ("is_a:", "relationship: (?:part_of|member_of|integral_part_of)")
    table = {
        name: [[names[x] for x in re.findall(rf"\n{each} (\S+)", term)] for each in relations]
        for name, term in zip(names.values(), terms, strict=True)
    }
    OUTPUT.write_text(json.dumps(table, separators=(",", ":"), sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
