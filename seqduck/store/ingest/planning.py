"""Working out what an addition makes of a collection. The store is only read here."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.sequences import offsets_of
from seqduck.formats.loading.checks import apply_facts
from seqduck.formats.loading.contents import record_table, with_column
from seqduck.formats.loading.duplicates import distinct
from seqduck.formats.records import SequenceFacts
from seqduck.formats.sequences.spool import LetterSpool
from seqduck.store.collections import Collection, list_collections, stream_letters
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.digests import collection_digest
from seqduck.store.ingest.gathering import NO_FEATURES, Addition, Settings
from seqduck.store.ingest.naming import SequenceNames
from seqduck.store.ingest.placing import Placed, place_features

# What later files may tell about a sequence that is stored already.
FACT_COLUMNS = ["description", "circular", "genetic_code", "attributes"]

State = tuple[str, int] | None


@dataclass
class Plan:
    name: str
    state: State  # of the collection that the plan was made for
    alphabet: Alphabet
    digest: str
    source_digest: str | None
    catalogue: pa.Table  # every sequence, the stored ones first
    stored_count: int = 0
    letters: LetterSpool = field(default_factory=LetterSpool)  # ends with the new sequences'
    facts_changed: bool = False
    placed: Placed = field(default_factory=lambda: Placed(NO_FEATURES, {}, []))
    notes: list[str] = field(default_factory=list)

    @property
    def new_count(self) -> int:
        return int(self.catalogue.num_rows) - self.stored_count

    @property
    def changes_nothing(self) -> bool:
        changes = self.new_count or self.placed.rows.num_rows or self.placed.renames
        return self.state is not None and not (changes or self.facts_changed)


def state_of(connection: Connection, name: str) -> State:
    """What must still hold when a plan is committed."""
    found = connection.execute(
        "SELECT digest, (SELECT count(*) FROM features WHERE collection = $1) "
        "FROM collections WHERE collection = $1",
        [name],
    ).fetchall()
    return found[0] if found else None


def _stored(store: Store, name: str) -> tuple[State, pa.Table]:
    with store.reading() as connection:
        rows = connection.execute(
            f"SELECT seq, length, {', '.join(FACT_COLUMNS)} FROM sequences "
            "WHERE collection = ? ORDER BY ordinal",
            [name],
        ).to_arrow_table()
        return state_of(connection, name), rows


def _waiting_facts(store: Store, name: str) -> list[SequenceFacts]:
    """What annotation that came before its sequences says about them."""
    with store.reading() as connection:
        rows = connection.execute(
            "SELECT seq, bool_or(lower(attributes['Is_circular'][1]) = 'true'), "
            "CASE count(DISTINCT code) WHEN 1 THEN min(code) END "
            "FROM (SELECT *, TRY_CAST(attributes['transl_table'][1] AS UTINYINT) AS code "
            "FROM features) ANTI JOIN sequences USING (collection, seq) "
            "WHERE collection = ? GROUP BY seq",
            [name],
        ).fetchall()
    return [SequenceFacts(*row) for row in rows]


def make_plan(store: Store, addition: Addition, settings: Settings) -> Plan:
    known, name = list_collections(store), addition.name
    contents, read = addition.contents, addition.contents.catalogue()
    if addition.first_use:
        for each in known.values():
            if each.source_digest == addition.source_digest:
                state, rows = _stored(store, each.name)
                return Plan(each.name, state, each.alphabet, each.digest, None, rows, len(rows))
        while name in known:
            name = f"{name}-{str(addition.source_digest)[:8]}"
    old = known.get(name)
    alphabet = _alphabet(old, addition, settings)
    state, stored, letters = None, read.slice(0, 0), contents.letters
    if old is not None:
        if contents.count and not addition.may_extend and old.sequences:
            _require_same_names(store, old, read)
        state, rows = _stored(store, name)
        starts = offsets_of(rows["length"].to_numpy())[:-1] + letters.size
        columns = {column: rows[column] for column in ("seq", *FACT_COLUMNS)}
        stored = record_table(len(rows), start=starts, **columns)
        stored = stored.append_column("length", rows["length"])
        if contents.count:  # to compare with and to take the digest of
            letters = LetterSpool()
            for piece in contents.letters.pieces():
                letters.append(piece)
            for stored_piece in stream_letters(store, old):
                letters.append(stored_piece)
    if settings.circular:
        read = with_column(read, "circular", np.ones(len(read), bool))
        if not contents.count:
            stored = with_column(stored, "circular", np.ones(len(stored), bool))

    given = pa.concat_tables([stored, read])
    catalogue, row_of, notes = distinct(given, letters, contents.files, settings.rename_duplicates)
    names = SequenceNames(catalogue, read, row_of[len(stored) :], contents, settings.aliases)
    facts = [each._replace(name=names.final(each.name, file)) for file, each in contents.facts]
    if old is not None and contents.count:
        facts += [
            each._replace(name=names.final(each.name)) for each in _waiting_facts(store, name)
        ]
    catalogue = apply_facts(catalogue, facts)
    placed = place_features(store, name if old else None, addition, catalogue, names)
    if old is None and not (len(catalogue) or len(placed.rows)):
        raise InputError("it has no sequences or features", file=contents.files[0])

    facts_changed = (
        old is not None
        and catalogue.slice(0, len(rows)).select(FACT_COLUMNS).to_pydict()
        != rows.select(FACT_COLUMNS).to_pydict()
    )
    if contents.count or old is None:
        letters = letters.select(catalogue["start"].to_numpy(), catalogue["length"].to_numpy())
        digest = collection_digest(alphabet, catalogue, letters.pieces())
    elif catalogue["circular"].equals(rows["circular"]):
        digest = old.digest
    else:
        digest = collection_digest(alphabet, catalogue, stream_letters(store, old))
    return Plan(
        name,
        state,
        alphabet,
        digest,
        addition.source_digest if old is None else None,
        catalogue,
        len(stored),
        letters,
        facts_changed,
        placed,
        notes + placed.notes,
    )


def _alphabet(old: Collection | None, addition: Addition, settings: Settings) -> Alphabet:
    if old is None or not old.sequences:
        return addition.alphabet or settings.alphabet or "dna"
    new = addition.alphabet or settings.alphabet
    if new is not None and is_nucleic(new) != is_nucleic(old.alphabet):
        raise InputError(
            f"it is {new}, and collection {old.name!r} is {old.alphabet}",
            "give another --name, or --alphabet if the guess is wrong",
            file=addition.contents.files[0],
        )
    return old.alphabet


def _require_same_names(store: Store, old: Collection, read: pa.Table) -> None:
    """Two files that merely share a stem must not end up in one collection unasked."""
    if set(read["seq"].to_pylist()) - set(_stored(store, old.name)[1]["seq"].to_pylist()):
        raise InputError(
            f"there is already a collection {old.name!r}",
            f"give another --name, or --name {old.name} to add these sequences to it",
        )
