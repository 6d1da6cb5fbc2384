"""The types of features: the Sequence Ontology's for GFF3, and the INSDC's keys for GenBank."""

import json
from functools import cache
from pathlib import Path

from seqduck.formats.annotation.feature_types import (
    is_gene_type,
    is_transcript_type,
    standard_type,
)

# Keys of the INSDC feature table, and the Sequence Ontology's term for each.
_TERMS_BY_KEY = {
    **{key: key for key in ("CDS", "centromere", "exon", "gap", "gene", "iDNA", "intron", "mRNA")},
    **{key: key for key in ("ncRNA", "N_region", "operon", "oriT", "propeptide", "repeat_region")},
    **{key: key for key in ("rRNA", "S_region", "stem_loop", "STS", "telomere", "tmRNA", "tRNA")},
    **{key: key for key in ("transit_peptide", "V_region", "polyA_site")},
    **{f"{letter}_segment": f"{letter}_gene_segment" for letter in "VDJ"},
    "assembly_gap": "gap",
    "C_region": "C_gene_segment",
    "D-loop": "D_loop",
    "mat_peptide": "mature_protein_region",
    "misc_binding": "binding_site",
    "misc_difference": "sequence_difference",
    "misc_feature": "sequence_feature",
    "misc_recomb": "recombination_feature",
    "misc_RNA": "transcript",
    "misc_structure": "sequence_secondary_structure",
    "mobile_element": "mobile_genetic_element",
    "modified_base": "modified_DNA_base",
    "precursor_RNA": "primary_transcript",
    "prim_transcript": "primary_transcript",
    "primer_bind": "primer_binding_site",
    "protein_bind": "protein_binding_site",
    "regulatory": "regulatory_region",
    "rep_origin": "origin_of_replication",
    "sig_peptide": "signal_peptide",
    "source": "region",
    "unsure": "sequence_uncertainty",
    "variation": "sequence_alteration",
    "3'UTR": "three_prime_UTR",
    "5'UTR": "five_prime_UTR",
}
_KEYS_BY_TERM = {term: key for key, term in reversed(_TERMS_BY_KEY.items()) if key != "source"}
# Keys that the INSDC has retired and plasmid editors still write, and other programs' spellings.
_OTHER_SPELLINGS = {
    "LTR": "long_terminal_repeat",
    "RBS": "ribosome_entry_site",
    "polyA_signal": "polyA_signal_sequence",
    "TATA_signal": "TATA_box",
    "-10_signal": "minus_10_signal",
    "-35_signal": "minus_35_signal",
    "lncRNA": "lnc_RNA",
    "protein": "polypeptide",
    "tss": "TSS",
    "tts": "transcription_end_site",
}
# Terms that GenBank gives as the class of a wider key.
_CLASSES = {
    **{
        term: ("ncRNA", "ncRNA_class", term)
        for term in (
            *("antisense_RNA", "guide_RNA", "miRNA", "piRNA", "pre_miRNA", "ribozyme", "scRNA"),
            *("RNase_MRP_RNA", "RNase_P_RNA", "siRNA", "snoRNA", "snRNA", "SRP_RNA", "Y_RNA"),
            *("telomerase_RNA", "vault_RNA"),
        )
    },
    **{
        term: ("regulatory", "regulatory_class", term)
        for term in (
            *("attenuator", "enhancer", "insulator", "minus_10_signal", "minus_35_signal"),
            *("polyA_signal_sequence", "promoter", "riboswitch", "silencer", "TATA_box"),
            "terminator",
        )
    },
    "lnc_RNA": ("ncRNA", "ncRNA_class", "lncRNA"),
    "ncRNA": ("ncRNA", "ncRNA_class", "other"),
    "ribosome_entry_site": ("regulatory", "regulatory_class", "ribosome_binding_site"),
    "regulatory_region": ("regulatory", "regulatory_class", "other"),
    "long_terminal_repeat": ("repeat_region", "rpt_type", "long_terminal_repeat"),
    "mobile_genetic_element": ("mobile_element", "mobile_element_type", "other"),
}


@cache
def _ontology() -> dict[str, tuple[list[str], list[str]]]:
    """For each term, those that it is a kind of and those that it is a part of."""
    path = Path(__file__).parents[3] / "data/sequence_ontology.json"
    return dict(json.loads(path.read_text()))


@cache
def _kinds(term: str) -> frozenset[str]:
    return frozenset([term]).union(*map(_kinds, _ontology().get(term, ((), ()))[0]))


def is_a(term: str, kind: str) -> bool:
    return kind in _kinds(term)


@cache
def is_part_of(part: str, whole: str) -> bool:
    """Whether GFF3 allows a `part` to name a `whole` as its parent."""
    wholes, waiting = set[str](), [part]
    while waiting:
        kinds = _kinds(waiting.pop()) & _ontology().keys()
        found = {each for kind in kinds for each in _ontology()[kind][1]} - wholes
        wholes |= found
        waiting += found
    return not wholes.isdisjoint(_kinds(whole))


@cache
def term_for(feature_type: str) -> str:
    """The type if it is a term of the Sequence Ontology, else the nearest one."""
    name = standard_type(feature_type)
    if name in _ontology():
        return name
    plain = name.lower().replace(" ", "_")
    known = {term: term for term in _ontology()} | _TERMS_BY_KEY | _OTHER_SPELLINGS
    if found := next((term for spelling, term in known.items() if spelling.lower() == plain), None):
        return found
    if is_gene_type(name):
        return "gene"
    return "transcript" if is_transcript_type(name) else "sequence_feature"


def is_key(name: str | None) -> bool:
    return name in _TERMS_BY_KEY


def key_for(feature_type: str) -> tuple[str, dict[str, str]]:
    """GenBank's key for a type, and the qualifier that the key demands or that narrows it."""
    term = term_for(feature_type)
    if term in _CLASSES:
        key, qualifier, value = _CLASSES[term]
        return key, {qualifier: value}
    if is_key(feature_type):
        return feature_type, {}
    if is_gene_type(term):
        return "gene", {}
    return _KEYS_BY_TERM.get(term, "misc_RNA" if is_transcript_type(term) else "misc_feature"), {}
