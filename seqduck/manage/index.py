"""The `index` command."""

from dataclasses import dataclass

from seqduck.core.errors import UsageError
from seqduck.core.parallel import allowed_cores
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, option, optional
from seqduck.framework.result import Result
from seqduck.store.collections import Collection
from seqduck.store.database import Store
from seqduck.store.sources import resolve


@dataclass(frozen=True)
class Index(Command):
    """Build collections' indexes now, rather than on first need.

    They get the k-mer hash that `search` uses by default. Genomes that are indexed together share
    it, and what they have in common is indexed once. A collection alone also gets a suffix array.

    Example: seqduck index ecoli
    """

    command = "index"

    collection: str = argument("A collection, several (a,b) or a glob.", takes=kinds.SEQUENCES)
    translated: bool = option(False, "Also index the six frames of DNA, for protein queries.")
    blat: bool = option(False, "Also index DNA for search --seeding blat.")
    threads: int | None = optional(
        "Threads to use. Default: the cores allowed.", minimum=1, shapes_rows=False
    )

    def run(self, store: Store) -> Result:
        collections = resolve(store, self.collection).collections
        if not collections:
            raise UsageError(f"{self.collection!r} is not a collection", "ingest it first")
        if (self.translated or self.blat) and collections[0].alphabet == "protein":
            raise UsageError("--translated and --blat are for DNA", "leave them out for protein")

        self._build(store, [each for each in collections if each.letters])
        with store.reading() as connection:
            query = (
                "SELECT * FROM indexes WHERE list_contains(?, collection) ORDER BY collection, kind"
            )
            return Result(
                connection.execute(query, [[each.name for each in collections]]).to_arrow_table()
            )

    def _build(self, store: Store, collections: list[Collection]) -> None:
        from seqduck.index.files import repairing
        from seqduck.index.indexed import indexed_collections
        from seqduck.index.kmer_index import KmerIndex
        from seqduck.index.kmers import BLAT_PATTERN, DNA_PATTERN, PROTEIN_PATTERN
        from seqduck.index.segment import OWN_CODES
        from seqduck.index.selection import select

        threads = self.threads or allowed_cores()

        def build() -> None:
            for each in select(store, collections, None, threads):
                KmerIndex(each, DNA_PATTERN if each.segment.nucleic else PROTEIN_PATTERN)
                if self.blat:
                    KmerIndex(each, BLAT_PATTERN, len(BLAT_PATTERN))
            for each in select(store, collections, OWN_CODES, threads) if self.translated else ():
                KmerIndex(each, PROTEIN_PATTERN)
            if len(collections) == 1:
                indexed_collections(store, collections, threads)[0].suffixes()

        repairing(build)
