"""Working out what an addition makes of a collection. The store is only read here."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.report import listed
from seqduck.core.sequences import offsets_of
from seqduck.formats.loading.checks import apply_facts
from seqduck.formats.loading.contents import place_of, record_table, with_column
from seqduck.formats.loading.duplicates import distinct
from seqduck.formats.records import SequenceFacts
from seqduck.formats.sequences.spool import LetterSpool
from seqduck.store.annotation_sets import set_sizes
from seqduck.store.collections import Collection, stream_letters
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.digests import collection_digest
from seqduck.store.ingest.gathering import Addition, Settings
from seqduck.store.ingest.naming import SequenceNames
from seqduck.store.ingest.placing import Placed, place_features
from seqduck.store.quoting import among

# What later files may tell about a sequence that is stored already.
FACT_COLUMNS = ["description", "circular", "genetic_code", "attributes"]


class State(NamedTuple):
    """What must still hold of a collection when a plan is committed."""

    digest: str
    features: int
    feature_hash: int


@dataclass
class Plan:
    name: str
    state: State | None  # of the collection that the plan was made for
    alphabet: Alphabet
    digest: str
    source_digest: str | None
    catalogue: pa.Table  # every sequence, the stored ones first
    stored_count: int = 0
    letters: LetterSpool = field(default_factory=LetterSpool)  # ends with the new sequences'
    facts_changed: bool = False
    placed: Placed = field(default_factory=Placed)
    notes: list[str] = field(default_factory=list)
    replaces: bool = False  # whether the stored collection goes first

    @property
    def new_count(self) -> int:
        return int(self.catalogue.num_rows) - self.stored_count

    @property
    def changes_nothing(self) -> bool:
        placed = self.placed
        changes = self.new_count or len(placed.rows) or placed.renames or placed.dropped
        return self.state is not None and not (changes or self.facts_changed)

    @property
    def feature_count(self) -> int:
        kept = self.state.features if self.state and not self.replaces else 0
        return kept - sum(self.placed.dropped.values()) + len(self.placed.rows)


def states_of(connection: Connection, names: Sequence[str]) -> dict[str, State]:
    """Of those that are stored."""
    wanted = among("collection", names)
    found = connection.execute(
        f"""SELECT collection, digest, coalesce(features, 0), coalesce(total, 0)
        FROM collections LEFT JOIN (
            SELECT collection, count(*) AS features,
                sum(hash(start_pos, end_pos, annotation)) AS total
            FROM features WHERE {wanted} GROUP BY collection) USING (collection)
        WHERE {wanted}"""
    )
    return {row[0]: State(*row[1:]) for row in found.fetchall()}


def _stored(store: Store, name: str) -> tuple[State | None, pa.Table]:
    with store.reading() as connection:
        rows = connection.execute(
            f"SELECT seq, length, {', '.join(FACT_COLUMNS)} FROM sequences "
            "WHERE collection = ? ORDER BY ordinal",
            [name],
        ).to_arrow_table()
        return states_of(connection, [name]).get(name), rows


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


def make_plan(
    store: Store, addition: Addition, settings: Settings, known: dict[str, Collection]
) -> Plan:
    """A plan for a new collection reads nothing from the store."""
    name = addition.name
    if addition.first_use:
        for each in known.values():
            if each.source_digest == addition.source_digest:
                return _unchanged(store, each)
        while name in known:
            name = f"{name}-{str(addition.source_digest)[:8]}"
    old = known.get(name)
    if old is None or settings.on is not None:
        return _adding(store, name, old, addition, settings)
    if old.source_digest and addition.source_digest == old.source_digest and not settings.aliases:
        return _unchanged(store, old)
    if settings.replace and addition.contents.count:
        return _replacing(store, old, addition, settings)
    return _adding(store, name, old, addition, settings)


def _unchanged(store: Store, old: Collection) -> Plan:
    state, rows = _stored(store, old.name)
    return Plan(old.name, state, old.alphabet, old.digest, None, rows, len(rows))


def _replacing(store: Store, old: Collection, addition: Addition, settings: Settings) -> Plan:
    """The collection as if it were new. If its sequences are the same, what lies in them stays."""
    plan = _adding(store, old.name, None, addition, settings)
    state, rows = _stored(store, old.name)
    with store.reading() as connection:
        sets = set_sizes(connection, old.name)
    if state is None or plan.digest != state.digest:
        if sets:
            plan.notes.append(
                f"the old annotation went with its sequences: {listed(list(map(str, sets)))}"
            )
        return replace(plan, state=state, replaces=state is not None)
    # New versions of stored sets take only their places. Other annotation takes the place of all.
    given = set(plan.placed.rows["annotation"].unique().to_pylist())
    dropped = {name: size for name, size in sets.items() if name in given or given - sets.keys()}
    plan.placed = plan.placed._replace(dropped=dropped)
    if staying := [str(name) for name in sets if name not in dropped]:
        plan.notes.append(f"the same sequences keep their annotation: {listed(staying)}")
        # It may be where the genetic codes came from.
        codes = pc.coalesce(plan.catalogue["genetic_code"], rows["genetic_code"])
        plan.catalogue, plan.source_digest = (
            with_column(plan.catalogue, "genetic_code", codes),
            None,
        )
    changed = _facts_differ(plan.catalogue, rows)
    return replace(plan, state=state, stored_count=len(rows), facts_changed=changed)


def _facts_differ(catalogue: pa.Table, stored: pa.Table) -> bool:
    now = catalogue.slice(0, len(stored)).select(FACT_COLUMNS)
    return bool(now.to_pydict() != stored.select(FACT_COLUMNS).to_pydict())


def _adding(
    store: Store, name: str, old: Collection | None, addition: Addition, settings: Settings
) -> Plan:
    contents, read = addition.contents, addition.contents.catalogue()
    alphabet = _alphabet(old, addition, settings)
    state, stored, letters = None, read.slice(0, 0), contents.letters
    if old is not None:
        state, rows = _stored(store, name)
        if contents.count and not addition.may_extend and old.sequences:
            _require_same_names(old, rows, read, contents.files, settings)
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
    if settings.replace and old is not None:  # a corrected file may correct the genetic code
        stated = pa.array([each.name for each in facts if each.genetic_code], pa.string())
        codes = pc.if_else(pc.is_in(catalogue["seq"], stated), None, catalogue["genetic_code"])
        catalogue = with_column(catalogue, "genetic_code", codes)
    catalogue = apply_facts(catalogue, facts)
    placed = place_features(store, name if old else None, addition, catalogue, names, settings)
    if old is None and not (len(catalogue) or len(placed.rows)):
        raise InputError("it has no sequences or features", file=contents.files[0])

    facts_changed = old is not None and _facts_differ(catalogue, rows)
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
        [*notes, *placed.notes],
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


def _require_same_names(
    old: Collection, stored: pa.Table, read: pa.Table, files: list[str], settings: Settings
) -> None:
    """Two files that merely share a stem must not end up in one collection unasked."""
    for first in np.flatnonzero(~pc.is_in(read["seq"], stored["seq"].combine_chunks()).to_numpy())[
        :1
    ]:
        file = place_of(read, first, files)["file"]
        if settings.on is not None:
            raise InputError(
                f"it has the sequence {read['seq'][first].as_py()!r}, which {old.name!r} lacks",
                f"--on is for annotation; --name {old.name} adds sequences",
                file=file,
            )
        raise InputError(
            f"there is already a collection {old.name!r}",
            f"give another --name, --replace, or --name {old.name} to add these sequences to it",
            file=file,
        )
