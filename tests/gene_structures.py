"""Random genes, each on its own sequence, and the ways in which programs write them down."""

import random
from dataclasses import dataclass, replace
from itertools import pairwise

from Bio.Data.CodonTable import standard_dna_table as CODE
from Bio.Seq import reverse_complement, translate


@dataclass(frozen=True)
class Gene:
    """Positions are offsets along the transcript's strand, from 0 and without the end."""

    bases: str
    isoforms: list  # the exons of each; they share the CDS
    cds: tuple | None  # its span, with the stop codon
    strand: str
    origin: int | None  # where a circle is cut; None if the sequence is linear
    name: str = ""

    @property
    def sequence(self):
        forward = self.bases if self.strand == "+" else reverse_complement(self.bases)
        return forward[self.origin :] + forward[: self.origin] if self.origin else forward

    def clipped(self, exons, start, end):
        return [(max(a, start), min(b, end)) for a, b in exons if max(a, start) < min(b, end)]

    @property
    def coding(self):
        return self.clipped(self.isoforms[0], *self.cds) if self.cds else []

    def spliced(self, parts):
        return "".join(self.bases[a:b] for a, b in parts)

    @property
    def transcripts(self):
        return sorted(map(self.spliced, self.isoforms))

    @property
    def proteins(self):
        return [translate(self.spliced(self.coding))[:-1]] * len(self.isoforms) if self.cds else []

    def place(self, part, cut=False):
        """From 1 with the end. Over the origin it ends past the length, or is `cut` in two."""
        length = len(self.bases)
        low, high = part if self.strand == "+" else (length - part[1], length - part[0])
        start = (low - (self.origin or 0)) % length + 1
        end = start + high - low - 1
        if not cut or end <= length:
            return [(start, end)]
        return [(start, length), (1, end - length)][:: 1 if self.strand == "+" else -1]

    def without_utrs(self):
        return replace(self, isoforms=[self.coding] if self.cds else self.isoforms[:1])


def random_genes(seed, count):
    """On either strand in turn; half of them on circles, where the origin is within the gene."""
    dice = random.Random(seed)
    return [_random_gene(dice, "+-"[n % 2], n % 4 > 1) for n in range(count)]


def _random_gene(dice, strand, is_circular):
    """Cuts fall anywhere, so exons may split the start or stop codon, or hold only UTR."""

    def noise(count):
        return "".join(dice.choices("ACGT", k=count))

    before, after = dice.choice([0, 1, 7, 20]), dice.choice([0, 2, 9, 20])
    codons = dice.choices(sorted(CODE.forward_table), k=dice.randint(4, 20))
    coding = "ATG" + "".join(codons) + dice.choice(CODE.stop_codons)
    rna, stop = noise(before) + coding + noise(after), before + len(coding)
    edges = [
        x for x in (before, before + 1, stop - 3, stop - 2, stop - 1, stop) if 0 < x < len(rna)
    ]
    cuts = {
        dice.choice(edges) if dice.random() < 0.4 else dice.randrange(1, len(rna))
        for _ in range(dice.randint(0, 4))
    }
    bases, exons, offsets = noise(40), [], []
    for start, end in pairwise([0, *sorted(cuts), len(rna)]):
        bases += f"GT{noise(dice.randint(8, 30))}AG" if exons else ""
        exons.append((len(bases), len(bases) + end - start))
        offsets += range(*exons[-1])
        bases += rna[start:end]
    # An isoform with one more exon in front.
    isoforms = [exons, [(5, 15), *exons]][: dice.choice([1, 1, 2])]
    cds = (offsets[before], offsets[stop - 1] + 1) if dice.random() < 0.85 else None
    span = len(bases)
    bases += noise(span + 40)  # so that the way through the gene is the shorter way round
    origin = dice.randrange(40, span) if is_circular else None
    if origin is not None and strand == "-":
        origin = len(bases) - 1 - origin
    return Gene(bases, isoforms, cds, strand, origin)


def _span(parts):
    return min(a for a, _ in parts), max(b for _, b in parts)


def _lines(gene, kind, parts, attributes, cut=False, phased=False):
    lines, phase = [], 0
    for start, end in (piece for part in parts for piece in gene.place(part, cut)):
        text = attributes.replace("{n}", str(len(lines) + 1))
        cells = (
            gene.name,
            "lab",
            kind,
            start,
            end,
            ".",
            gene.strand,
            phase if phased else ".",
            text,
        )
        lines.append("\t".join(map(str, cells)) + "\n")
        phase = (phase - (end - start + 1)) % 3
    return lines


def _utrs(gene, exons):
    if not gene.cds:
        return [], []
    return gene.clipped(exons, 0, gene.cds[0]), gene.clipped(exons, gene.cds[1], len(gene.bases))


def _codons(gene):
    """The start codon, the CDS without its stop codon, and that."""
    at = [position for part in gene.coding for position in range(*part)]
    spans = ((at[0], at[2] + 1), (at[0], at[-4] + 1), (at[-3], at[-1] + 1))
    return [gene.clipped(gene.coding, *span) for span in spans]


def _gff3(gene, *, exons=True, utrs=False, cds="ID=cds-{t};Parent={t}", prefix="", types=None):
    def lines(kind, *arguments, **options):
        return _lines(gene, (types or {}).get(kind, kind), *arguments, **options)

    g = f"{prefix and 'gene:'}{gene.name}"
    out = lines("gene", [_span(gene.isoforms[-1])], f"ID={g};Name={gene.name}")
    for number, own in enumerate(gene.isoforms, 1):
        t = f"{prefix}{gene.name}.{number}"
        out += lines("mRNA" if gene.cds else "ncRNA", [_span(own)], f"ID={t};Parent={g}")
        if "Protein" in cds and gene.cds:
            out += lines("protein", [gene.cds], f"ID={t}-Protein;Name={t};Derives_from={t}")
        out += lines("exon", own, f"Parent={t}") if exons or not gene.cds else []
        for kind, parts in zip(
            ("five_prime_UTR", "three_prime_UTR"), _utrs(gene, own), strict=True
        ):
            out += lines(kind, parts, f"Parent={t}") if utrs else []
        out += lines("CDS", gene.coding, cds.replace("{t}", t), phased=True)
    return out


def _flybase(gene):
    """Isoforms share their lines."""
    names = [f"{gene.name}-R{number}" for number in range(len(gene.isoforms))]
    out = _lines(gene, "gene", [_span(gene.isoforms[-1])], f"ID={gene.name}")
    for name, exons in zip(names, gene.isoforms, strict=True):
        kind = "mRNA" if gene.cds else "ncRNA"
        out += _lines(gene, kind, [_span(exons)], f"ID={name};Parent={gene.name}")
    for exon in gene.isoforms[-1]:
        parents = [x for x, exons in zip(names, gene.isoforms, strict=True) if exon in exons]
        out += _lines(gene, "exon", [exon], "Parent=" + ",".join(parents))
    shared = f"ID={gene.name}:{{n}};Parent={','.join(names)}"
    return out + _lines(gene, "CDS", gene.coding, shared, phased=True)


def _prokka(gene):
    tag = f"locus_tag={gene.name}"
    out = _lines(gene, "gene", [_span(gene.isoforms[0])], f"ID={gene.name}_gene;{tag}")
    kind, attributes = (
        "CDS" if gene.cds else "tRNA",
        f"ID={gene.name};Parent={gene.name}_gene;{tag}",
    )
    return out + _lines(gene, kind, gene.isoforms[0], attributes, phased=bool(gene.cds))


def _under_a_gene(gene):
    out = _lines(gene, "gene", [_span(gene.isoforms[0])], f"ID={gene.name}")
    out += _lines(gene, "exon", gene.isoforms[0], f"Parent={gene.name}")
    return out + _lines(gene, "CDS", gene.coding, f"Parent={gene.name}", phased=True)


def _gtf(gene, *, heads=None, stop_inside=False, placeholder=False):
    g = f'gene_id "{gene.name}";'
    out = []
    if heads:
        text = gene.name if heads == "bare" else g
        out += _lines(gene, "gene", [_span(gene.isoforms[-1])], text, cut=heads == "cut")
    for number, exons in enumerate(gene.isoforms, 1):
        name = f"unknown_transcript_{number}" if placeholder else f"{gene.name}.t{number}"
        t = f'{g} transcript_id "{name}";'
        if heads:
            text = name if heads == "bare" else t
            out += _lines(gene, "transcript", [_span(exons)], text, cut=heads == "cut")
        out += _lines(gene, "exon", exons, t + ' exon_number "{n}";' * bool(heads), cut=True)
        if gene.cds:
            start, coding, stop = _codons(gene)
            out += _lines(gene, "CDS", gene.coding if stop_inside else coding, t, True, True)
            out += _lines(gene, "start_codon", start, t, True, True)
            out += _lines(gene, "stop_codon", stop, t, True, True)
    return out


def _bed12(gene):
    out = []
    for number, exons in enumerate(gene.isoforms, 1):
        ((start, end),) = gene.place(_span(exons))

        def offset(part, start=start):
            return (gene.place(part)[0][0] - start) % len(gene.bases)

        blocks = sorted((offset(part), part[1] - part[0]) for part in exons)
        low = start - 1 + (offset(gene.cds) if gene.cds else 0)
        high = low + (gene.cds[1] - gene.cds[0] if gene.cds else 0)
        lists = ("".join(f"{block[n]}," for block in blocks) for n in (1, 0))
        head = (gene.name, start - 1, end, f"{gene.name}.{number}", 0, gene.strand)
        out.append("\t".join(map(str, (*head, low, high, 0, len(blocks), *lists))) + "\n")
    return out


def _flat_file(gene, entries):
    shape = "linear" if gene.origin is None else "circular"
    out = [f"LOCUS       {gene.name} {len(gene.bases)} bp DNA {shape}\nFEATURES\n"]
    for key, parts, qualifier in entries:
        pieces = [f"{a}..{b}" for part in parts for a, b in gene.place(part, cut=True)]
        text = ",".join(pieces[:: 1 if gene.strand == "+" else -1])
        text = f"join({text})" if len(pieces) > 1 else text
        text = text if gene.strand == "+" else f"complement({text})"
        out.append(f'     {key:<16}{text}\n{"":21}/{qualifier}="{gene.name}"\n')
    return [*out, f"ORIGIN\n        1 {gene.sequence}\n//\n"]


def _refseq(gene):
    entries = [("gene", [_span(gene.isoforms[-1])])]
    entries += [("mRNA" if gene.cds else "ncRNA", exons) for exons in gene.isoforms]
    entries += [("CDS", gene.coding)] * len(gene.proteins)
    return _flat_file(gene, [(*entry, "locus_tag") for entry in entries])


def _plasmid_editor(gene):
    entries = [("CDS" if gene.cds else "misc_RNA", gene.isoforms[0], "label")]
    return _flat_file(gene, entries)


def _as_it_is(gene):
    return gene


def _one_isoform(gene):
    return replace(gene, isoforms=gene.isoforms[:1])


_BY_ID = {"gene": "SO:0000704", "mRNA": "SO:0000234", "exon": "SO:0000147", "CDS": "SO:0000316"}
# For each: the file's suffix, what it can say of a gene, and its lines.
DIALECTS = {
    "ncbi": ("gff3", _as_it_is, _gff3),
    "tair": ("gff3", _as_it_is, lambda g: _gff3(g, utrs=True, cds="Parent={t},{t}-Protein")),
    "ensembl": ("gff3", _as_it_is, lambda g: _gff3(g, utrs=True, prefix="transcript:")),
    "no_exons": ("gff3", _as_it_is, lambda g: _gff3(g, exons=False, utrs=True, cds="Parent={t}")),
    "ontology_ids": ("gff3", _as_it_is, lambda g: _gff3(g, types=_BY_ID)),
    "other_case": ("gff3", _as_it_is, lambda g: _gff3(g, types={"CDS": "cds", "mRNA": "mrna"})),
    "shuffled": ("gff3", _as_it_is, lambda g: random.Random(1).sample(x := _gff3(g), len(x))),
    "flybase": ("gff3", _as_it_is, _flybase),
    "prokka": ("gff3", Gene.without_utrs, _prokka),
    "under_a_gene": ("gff3", _one_isoform, _under_a_gene),
    "ensembl_gtf": ("gtf", _as_it_is, lambda g: _gtf(g, heads="whole")),
    "ncbi_gtf": ("gtf", _as_it_is, lambda g: _gtf(g, heads="cut", placeholder=True)),
    "ucsc": ("gtf", _as_it_is, _gtf),
    "braker": ("gtf", Gene.without_utrs, lambda g: _gtf(g, heads="bare", stop_inside=True)),
    "refseq": ("gbk", _as_it_is, _refseq),
    "plasmid_editor": ("gbk", Gene.without_utrs, _plasmid_editor),
    "bed12": ("bed", _as_it_is, _bed12),
}


def write_genome(genes, path):
    """As GFF3, in which lines that are no features can say which sequences are circular."""
    marks = "\t.\t.\t.\tlandmark=true;Is_circular=true\n"
    circles = [x for x in genes if x.origin is not None]
    lines = [f"{x.name}\tseqduck\tregion\t1\t{len(x.bases)}{marks}" for x in circles]
    records = [f">{gene.name}\n{gene.sequence}\n" for gene in genes]
    path.write_text("".join(["##gff-version 3\n", *lines, "##FASTA\n", *records]))
    return path


def write_dialects(drawn, folder):
    """Every gene in every dialect, on a sequence named after both. Returns the genes and files."""
    written, files, bare = [], [folder / "genome.gff3"], []
    for dialect, (suffix, reduced, lines) in DIALECTS.items():
        own = [replace(reduced(gene), name=f"{dialect}_{n}") for n, gene in enumerate(drawn)]
        files.append(folder / f"{dialect}.{suffix}")
        head = "##gff-version 3\n" * (suffix == "gff3")
        files[-1].write_text(head + "".join(line for gene in own for line in lines(gene)))
        written += own
        bare += own * (suffix != "gbk")
    write_genome(bare, files[0])
    return written, files
