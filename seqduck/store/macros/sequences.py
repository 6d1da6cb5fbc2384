"""Macros on sequences: revcomp, gc, translate_dna and subseq."""

from seqduck.core.alphabets import DNA_LETTERS, IUPAC_BASES, Alphabet, reverse_complement
from seqduck.core.genetic_codes import genetic_code
from seqduck.store.macros.macro import BLOCKS_TYPE, Macro, folded
from seqduck.store.tables.sequences import CHUNK_LETTERS


def _let(value: str, name: str, body: str) -> str:
    """`body`, with `value` computed once. An argument may be a subquery, which no lambda takes."""
    return f"list_transform([{value}], lambda {name}: {body})[1]"


def _other_strand(text: str, is_rna: str) -> str:
    letters = DNA_LETTERS + "U" + DNA_LETTERS.lower() + "u"

    def partners(alphabet: Alphabet) -> str:
        return reverse_complement(letters.encode(), alphabet)[::-1].decode()

    return (
        f"translate(reverse({text}), '{letters}', "
        f"CASE WHEN {is_rna} THEN '{partners('rna')}' ELSE '{partners('dna')}' END)"
    )


def _revcomp() -> str:
    is_rna = "regexp_matches(_text, '[Uu]') AND NOT regexp_matches(_text, '[Tt]')"
    return _let("letters::VARCHAR", "_text", _other_strand("_text", is_rna))


def _gc() -> str:
    def count(letters: str) -> str:
        return " + ".join(f"(strlen(_text) - strlen(replace(_text, '{x}', '')))" for x in letters)

    return _let("upper(letters)", "_text", f"({count('GCS')}) / nullif({count('GCSATUW')}, 0)")


def _translate_dna() -> str:
    from Bio.Data.CodonTable import unambiguous_dna_by_id as numbers

    tables = " ".join(f"WHEN {each} THEN '{genetic_code(each).residues}'" for each in numbers)
    residues = (
        f"CASE coalesce(code, 1) {tables} ELSE error('NCBI has no genetic code ' || code) END"
    )
    # Each letter's bases as four bits. The first entry is for what is no letter of DNA.
    masks = [15] + [sum(1 << "ACGT".index(x) for x in IUPAC_BASES[each]) for each in DNA_LETTERS]
    places = ((1, 16), (2, 4), (3, 1))
    number = " + ".join(f"{weight} * (instr('ACGT', _codon[{at}]) - 1)" for at, weight in places)
    fits = " AND ".join(
        f"(({masks}[instr('{DNA_LETTERS}', _codon[{at}]) + 1] "
        f">> (_number // {weight} % 4)) & 1) = 1"
        for at, weight in places
    )
    meanings = (
        f"list_distinct(list_transform(list_filter(range(64), lambda _number: {fits}), "
        "lambda _fitting: _given._residues[_fitting + 1]))"
    )
    agreed = _let(meanings, "_all", "CASE WHEN len(_all) = 1 THEN _all[1] ELSE 'X' END")
    residue = (
        f"CASE WHEN regexp_matches(_codon, '^[ACGT]+$') THEN _given._residues[{number} + 1] "
        f"WHEN _codon = 'NNN' THEN 'X' ELSE {agreed} END"
    )
    protein = (
        f"list_transform(regexp_extract_all(_given._bases, '(?s)...'), lambda _codon: {residue})"
    )
    return _let(
        f"struct_pack(_bases := replace(upper(letters), 'U', 'T'), _residues := {residues})",
        "_given",
        "CASE WHEN _given._bases IS NOT NULL "
        f"THEN coalesce(list_aggregate({protein}, 'string_agg', ''), '') END",
    )


def _subseq() -> str:
    # Positions here count from 0 and ranges are half-open. Lap 1 is what lies past the origin.
    return f"""(
    SELECT CASE WHEN count(_text) = any_value(_parts) THEN string_agg(_text, '' ORDER BY _part) END
    FROM (
        SELECT _part, _parts, CASE
            WHEN _strand NOT IN ('+', '-') THEN error('a strand is +, - or NULL, not ' || _strand)
            WHEN _strand = '-' AND _alphabet <> 'protein'
            THEN {_other_strand("_forward", "_alphabet = 'rna'")} ELSE _forward END AS _text
        FROM (
            SELECT _part, _parts, _strand, _alphabet, string_agg(
                _chunk.letters[greatest(_from - _number * {CHUNK_LETTERS}, 0) + 1
                               : _to - _number * {CHUNK_LETTERS}],
                '' ORDER BY _lap, _number) AS _forward
            FROM (
                SELECT *, unnest(range(_from // {CHUNK_LETTERS},
                                       (_to - 1) // {CHUNK_LETTERS} + 1)) AS _number
                FROM (
                    SELECT *, greatest(_start - _lap * _length, 0) AS _from,
                        least(_start + _size - _lap * _length, _length) AS _to
                    FROM (
                        SELECT _part, _parts, _block.strand AS _strand, _set.alphabet AS _alphabet,
                            _home.length AS _length, _home.first_chunk AS _first_chunk,
                            {folded("_block.start_pos", "_home.length")} - 1 AS _start,
                            _block.end_pos - _block.start_pos + 1 AS _size, unnest([0, 1]) AS _lap
                        FROM (
                            SELECT _collection, _seq, unnest(_blocks) AS _block,
                                unnest(range(len(_blocks))) AS _part, len(_blocks) AS _parts
                            FROM (
                                SELECT collection::VARCHAR AS _collection, seq::VARCHAR AS _seq,
                                    coalesce(blocks::{BLOCKS_TYPE}, [{{
                                        'start_pos': start_pos::BIGINT, 'end_pos': end_pos::BIGINT,
                                        'strand': strand::VARCHAR}}]) AS _blocks))
                        JOIN main.sequences _home
                            ON _home.collection = _collection AND _home.seq = _seq
                        JOIN main.collections _set ON _set.collection = _home.collection
                        WHERE _block.end_pos - _block.start_pos + 1 BETWEEN 1 AND _home.length
                            AND (_home.circular
                                 OR _block.start_pos >= 1 AND _block.end_pos <= _home.length)))
                WHERE _from < _to)
            JOIN main.chunks _chunk ON _chunk.chunk_id = _first_chunk + _number
            GROUP BY _part, _parts, _strand, _alphabet)))"""


def sequence_macros() -> list[Macro]:
    return [
        Macro(
            "revcomp",
            "letters",
            "The reverse complement, keeping case. Letters with U and no T are taken as RNA.",
            _revcomp(),
        ),
        Macro(
            "gc",
            "letters",
            "The share of G, C and S among A, C, G, T, U, S and W, from 0 to 1; NULL if none.",
            _gc(),
        ),
        Macro(
            "translate_dna",
            "letters, code := 1",
            "The protein of the whole codons, by an NCBI genetic code. * is a stop, X is unknown.",
            _translate_dna(),
        ),
        Macro(
            "subseq",
            "collection, seq, start_pos, end_pos, strand := '+', blocks := NULL",
            "The sequence of a region, read along its strand; NULL if there is no such region.",
            _subseq(),
        ),
    ]
