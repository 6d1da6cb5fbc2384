"""Features as the INSDC feature table has them: a gene, a joined RNA and a joined CDS.

Those from a flat file stay as they are. Others get its keys and qualifiers.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from seqduck.formats.annotation.feature import FLAG, Attributes, Feature, to_rows
from seqduck.formats.annotation.feature_types import is_gene_type, standard_type
from seqduck.formats.annotation.gene_model.lines import PROTEIN, role_of
from seqduck.formats.annotation.locations import has_remote_parts
from seqduck.formats.annotation.translation import Translator, for_translation
from seqduck.formats.writers.conversion.genes import (
    Annotation,
    Coding,
    Gene,
    Line,
    Names,
    Transcript,
)
from seqduck.formats.writers.conversion.vocabulary import is_key, key_for, term_for

# The INSDC's qualifiers, by the keys that may have them. RefSeq adds transcript_id.
_ON_ANY = {
    *("allele", "citation", "db_xref", "experiment", "function", "gene", "gene_synonym"),
    *("inference", "locus_tag", "map", "note", "old_locus_tag", "standard_name"),
}
_OF_GENES = {"operon", "product", "pseudo", "pseudogene", "trans_splicing"}
_ON_RNA = _ON_ANY | _OF_GENES | {"transcript_id"}
_QUALIFIERS = {
    "source": {
        *("cell_line", "cell_type", "chromosome", "clone", "collection_date", "country"),
        *("cultivar", "culture_collection", "db_xref", "ecotype", "geo_loc_name", "host"),
        *("isolate", "isolation_source", "lat_lon", "mol_type", "note", "organelle", "organism"),
        *("plasmid", "segment", "serotype", "serovar", "sex", "strain", "sub_species"),
        *("sub_strain", "tissue_type", "type_material", "variety"),
    },
    "gene": _ON_ANY | _OF_GENES | {"phenotype"},
    "CDS": {
        *(*_ON_ANY, *_OF_GENES, "EC_number", "artificial_location", "codon_start", "exception"),
        *("protein_id", "ribosomal_slippage", "transl_except", "transl_table", "translation"),
    },
    **dict.fromkeys(("mRNA", "misc_RNA", "precursor_RNA", "rRNA"), _ON_RNA),
    "tRNA": _ON_RNA | {"anticodon"},
    "tmRNA": _ON_RNA | {"tag_peptide"},
    "ncRNA": _ON_RNA | {"ncRNA_class"},
    "regulatory": _ON_ANY | {"bound_moiety", "regulatory_class"},
    "protein_bind": _ON_ANY | {"bound_moiety"},
    "mobile_element": _ON_ANY | {"mobile_element_type", "rpt_family"},
    "repeat_region": _ON_ANY | {"rpt_family", "rpt_type", "rpt_unit_range", "rpt_unit_seq"},
    **dict.fromkeys(("gap", "assembly_gap"), _ON_ANY | {"estimated_length", "gap_type"}),
    **dict.fromkeys(("misc_feature", "mat_peptide", "sig_peptide"), _ON_ANY | {"product"}),
}
_RENAMED = {
    **dict.fromkeys(("Dbxref", "dbxref"), "db_xref"),
    **dict.fromkeys(("Note", "description"), "note"),
    **dict.fromkeys(("eC_number", "ec_number"), "EC_number"),
    "gene_name": "gene",
    "Alias": "gene_synonym",
}
_EXCEPTIONS = {"ribosomal slippage": "ribosomal_slippage", "trans-splicing": "trans_splicing"}
# Attributes that no flat file has. The location, the key and the locus tag say what they did.
_OF_GFF = {
    *("ID", "Parent", "Name", "Derives_from", "Is_circular", "gbkey", "gene_id", "exon_id"),
    *("exon_number", "start_range", "end_range", "thickStart", "thickEnd", "itemRgb"),
}
_UNSAID = _OF_GFF | {"part", "partial", "transcript_id"}
_ONE_VALUE = ("gene", "locus_tag", "product", "standard_name")


def is_from_flat_file(feature: Feature) -> bool:
    return (
        feature.source is None
        and feature.score is None
        and feature.feature_type not in ("region", "peak")
        and _OF_GFF.isdisjoint(feature.attributes)
        and (feature.identifier is not None or not feature.parents or bool(feature.attributes))
    )


def genbank_features(annotation: Annotation) -> dict[tuple[str, str], list[Feature]]:
    """By collection and sequence. One whose features were converted gets a `source`."""
    tags, translator = Names(), Translator()
    found: dict[tuple[str, str], list[Feature]] = defaultdict(list)
    converted: dict[tuple[str, str], None] = {}
    for stretch in annotation.stretches(with_bases=True):
        entries, used = list[Line](), set[int]()
        genes = [gene for gene in stretch.genes if not _is_native(gene)]
        _translate([x for gene in genes for t in gene.transcripts for x in t.coding], translator)
        for gene in genes:
            used.update(line.number for each in gene.transcripts for line in each.lines)
            used.update([gene.own.number] if gene.own else [])
            entries += _gene_entries(gene, annotation, tags)
            converted[gene.collection, gene.row["seq"]] = None
        for number, feature in stretch.lines:
            place = stretch.collections[number], feature.seq
            if number in used:
                continue
            if not is_from_flat_file(feature):
                if role_of(feature.feature_type) == PROTEIN and used:  # its CDS says it all
                    continue
                home = annotation.landmarks.get(place)
                feature, converted[place] = _other(feature, home and home.length), None
            entries.append(Line(number, feature))
        for number, feature in sorted(entries, key=lambda line: line.number):
            found[stretch.collections[number], feature.seq].append(feature)
    for place in converted if not annotation.types else ():
        home = annotation.landmarks.get(place)
        if home and all(each.feature_type != "source" for each in found[place]):
            source = Feature(place[1], 1, home.length, "+", "source")
            found[place].insert(0, _other(source, home.length))
    translator.say()
    return found


def _is_native(gene: Gene) -> bool:
    lines = (line for each in gene.transcripts for line in each.lines)
    return all(is_from_flat_file(line.feature) for line in lines)


def _translate(codings: list[Coding], translator: Translator) -> None:
    """Give each CDS that makes a whole protein its /translation."""
    codings = [
        each
        for each in codings
        if each.bases
        and not (each.row["is_pseudo"] or has_remote_parts(each.whole))
        and "translation" not in each.whole.attributes
    ]
    if not codings:
        return
    known = {
        name: pa.array([each.row[name] for each in codings])
        for name in ("genetic_code", "transl_except")
    }
    known |= {"is_cds": pa.repeat(True, len(codings))}
    known |= {"circle": pa.array([each.circle for each in codings])}
    rows = for_translation(to_rows([each.whole for each in codings]), **known)
    proteins = translator.proteins([each.bases or b"" for each in codings], rows)
    for each, protein in zip(codings, proteins, strict=True):
        if protein and b"*" not in protein:
            each.added["translation"] = [protein.decode()]


def _gene_entries(gene: Gene, annotation: Annotation, tags: Names) -> Iterator[Line]:
    """A flat file ties a gene's features together by their locus tag."""
    head, row = gene.feature(), gene.row
    first = gene.transcripts[0].lines[0].feature
    tag = head.first("locus_tag") or first.first("locus_tag")
    has_gene = bool(gene.own or tag or any(map(_has_rna, gene.transcripts)))
    shared: Attributes = {"gene": [row["gene_name"]]} if row["gene_name"] else {}
    if has_gene:
        shared["locus_tag"] = [tag or tags.invent(row["gene_id"] or "gene")]
    if has_gene and (not annotation.types or (gene.own and annotation.wants(head.feature_type))):
        is_pseudo = all(each.row["is_pseudo"] for each in gene.transcripts)
        yield Line(gene.first_number, _entry(head, "gene", shared, is_pseudo=is_pseudo))
    for transcript in gene.transcripts:
        row, number = transcript.row, min(line.number for line in transcript.lines)
        if _has_rna(transcript) and (transcript.own or not annotation.types):
            rna, own = transcript.feature(), {"transcript_id": [row["transcript_id"]]}
            own |= {} if transcript.is_in_order else {"trans_splicing": [FLAG]}
            key, narrowing = ("mRNA", {}) if transcript.coding else key_for(rna.feature_type)
            key = "misc_RNA" if key == "misc_feature" else key
            own = {name: [value] for name, value in narrowing.items()} | own
            own = {name: values for name, values in own.items() if all(values)}
            yield Line(number, _entry(rna, key, shared | own, is_pseudo=row["is_pseudo"]))
        for coding in transcript.coding if annotation.wants("CDS") else ():
            is_mixed = coding.whole.strand is None and coding.whole.parts[0].strand is not None
            own = coding.added | ({"trans_splicing": [FLAG]} if is_mixed else {})
            yield Line(number, _entry(coding.whole, "CDS", shared | own))
        for line in (*transcript.exon_lines, *transcript.other_lines) if annotation.types else ():
            if annotation.wants(line.feature.feature_type):
                yield Line(line.number, _other(line.feature, None))


def _has_rna(transcript: Transcript) -> bool:
    """A CDS with no sign of a transcript around it stands alone, as in bacteria."""
    return bool(transcript.own or transcript.exon_lines) or (
        not transcript.coding or transcript.exons != transcript.coding[0].whole.parts
    )


def _other(feature: Feature, length: int | None) -> Feature:
    """A feature that is no part of a transcript."""
    kind, stated = feature.feature_type, feature.first("gbkey")
    is_landmark = kind in ("source", "chromosome", "scaffold", "contig", "supercontig", "region")
    if is_landmark and (stated == "Src" or (feature.start_pos, feature.end_pos) == (1, length)):
        unknown = {"organism": ["unidentified"], "mol_type": ["unassigned DNA"]}
        return _entry(replace(feature, strand="+"), "source", unknown)
    key, narrowing = key_for(kind)
    if stated is not None and is_key(stated) and stated != key:
        key, narrowing = stated, {}
    added = {name: [value] for name, value in narrowing.items()}
    if key == "gap":
        added["estimated_length"] = [str(feature.parts[0].length)]
    if is_gene_type(kind) and (tag := feature.first("gene_id") or feature.identifier):
        added["locus_tag"] = [tag]
    made = _entry(feature, key, added, is_pseudo=standard_type(kind) == "pseudogene")
    if key == "misc_feature" and term_for(key) != kind != key:
        made.attributes["note"] = [kind, *made.attributes.get("note", ())]
    return made


def _entry(feature: Feature, key: str, added: Attributes, *, is_pseudo: bool = False) -> Feature:
    """Under this key, with its qualifiers. Attributes that the key cannot have go in a /note."""
    allowed = _QUALIFIERS.get(key, _ON_ANY)
    own: Attributes = {}
    others = []
    for name, values in feature.attributes.items():
        name = _RENAMED.get(name, name)
        if name == "exception":
            own |= {_EXCEPTIONS[x]: [FLAG] for x in values if x in _EXCEPTIONS and key == "CDS"}
            values = [each for each in values if each not in _EXCEPTIONS]
        if not any(values) or (name == "pseudo" and values == ["false"]):
            continue
        if name in allowed:
            own.setdefault(name, []).extend(x for x in values if x not in own.get(name, ()))
        elif name not in _UNSAID:
            others.append(f"{name}={','.join(values)}")
    if is_pseudo and "pseudogene" not in own:
        added = added | {"pseudo": [FLAG]}
    own = {name: values for name, values in added.items() if name in allowed} | own
    label = feature.first("Name") or feature.feature_name
    is_said = any(label in own.get(x, ()) for x in (*_ONE_VALUE, "transcript_id", "protein_id"))
    if label and not is_said and "standard_name" in allowed:
        own.setdefault("standard_name", [label])
    own |= {name: [",".join(own[name])] for name in _ONE_VALUE if name in own}
    if others:
        own["note"] = [*own.get("note", ()), "; ".join(others)]
    if "translation" in own:
        own["translation"] = own.pop("translation")  # it is last by custom
    return replace(feature, feature_type=key, attributes=own, feature_name=None)
