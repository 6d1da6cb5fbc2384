"""The `index` command."""

from dataclasses import dataclass

from seqduck.core.errors import UsageError
from seqduck.core.parallel import allowed_cores
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, option
from seqduck.framework.result import Result
from seqduck.store.database import Store
from seqduck.store.sources import resolve


@dataclass(frozen=True)
class Index(Command):
    """Build a collection's indexes now, rather than on first need.

    These are the suffix array and the k-mer hash that `search` uses by default.

    Example: seqduck index ecoli
    """

    command = "index"

    collection: str = argument("A collection, several (a,b) or a glob.", takes=kinds.SEQUENCES)
    translated: bool = option(False, "Also index the six frames of DNA, for protein queries.")
    blat: bool = option(False, "Also index DNA for search --seeding blat.")
    threads: int | None = option(
        None, "Threads to use. Default: the cores allowed.", minimum=1, shapes_rows=False
    )

    def run(self, store: Store) -> Result:
        collections = resolve(store, self.collection).collections
        if not collections:
            raise UsageError(f"{self.collection!r} is not a collection", "ingest it first")
        if (self.translated or self.blat) and collections[0].alphabet == "protein":
            raise UsageError("--translated and --blat are for DNA", "leave them out for protein")

        from seqduck.index.indexed import OWN_CODES, IndexedCollection
        from seqduck.index.kmers import BLAT_PATTERN, DNA_PATTERN, PROTEIN_PATTERN

        threads = self.threads or allowed_cores()
        for collection in collections:
            indexed = IndexedCollection(store, collection, None, threads)
            indexed.kmers(DNA_PATTERN if indexed.nucleic else PROTEIN_PATTERN)
            indexed.suffixes()
            if self.blat:
                indexed.kmers(BLAT_PATTERN, len(BLAT_PATTERN))
            if self.translated:
                IndexedCollection(store, collection, OWN_CODES, threads).kmers(PROTEIN_PATTERN)
        with store.reading() as connection:
            query = (
                "SELECT * FROM indexes WHERE list_contains(?, collection) ORDER BY collection, kind"
            )
            return Result(
                connection.execute(query, [[each.name for each in collections]]).to_arrow_table()
            )
