"""The types of a gene's parts, however a file spells them."""

import re
from functools import lru_cache

UTRS = ("five_prime_UTR", "three_prime_UTR", "UTR")
SELENOCYSTEINE = "stop_codon_redefined_as_selenocysteine"

# The Sequence Ontology's name and number, then other spellings.
_TYPES = {
    "gene": (704,),
    "protein_coding_gene": (1217,),
    "ncRNA_gene": (1263,),
    "pseudogene": (336,),
    "transcript": (673,),
    "primary_transcript": (185,),
    "pseudogenic_transcript": (516,),
    "mRNA": (234, "messenger_RNA"),
    "ncRNA": (655,),
    "lnc_RNA": (1877,),
    "miRNA": (276,),
    "rRNA": (252,),
    "snRNA": (274,),
    "snoRNA": (275,),
    "tRNA": (253,),
    "tmRNA": (584,),
    "exon": (147,),
    "pseudogenic_exon": (507,),
    "noncoding_exon": (198,),
    "intron": (188,),
    "CDS": (316, "coding_sequence"),
    "five_prime_UTR": (204, "5'UTR", "5UTR", "UTR5", "5_prime_UTR"),
    "three_prime_UTR": (205, "3'UTR", "3UTR", "UTR3", "3_prime_UTR"),
    "UTR": (203,),
    "start_codon": (318,),
    "stop_codon": (319,),
    SELENOCYSTEINE: (885, "selenocysteine"),
    "polypeptide": (104,),
}


def _plain(spelling: str) -> str:
    return re.sub(r"[-_' ]", "", spelling.lower())


_BY_SPELLING = {
    _plain(spelling): name
    for name, (number, *others) in _TYPES.items()
    for spelling in (name, f"SO:{number:07}", *map(str, others))
}


@lru_cache(maxsize=1024)
def standard_type(feature_type: str) -> str:
    """The Sequence Ontology's name for a part of a gene. Any other type is left as it is."""
    return _BY_SPELLING.get(_plain(feature_type), feature_type)


def is_transcript_type(feature_type: str) -> bool:
    return standard_type(feature_type).lower().endswith(("rna", "transcript"))


def is_gene_type(feature_type: str) -> bool:
    return standard_type(feature_type).lower().endswith("gene")
