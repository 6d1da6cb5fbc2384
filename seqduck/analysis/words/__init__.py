"""K-mers (words): their counts, their enrichment, and their place in a ranked list.

Each command lays its sequences out as one `text` of codes, where a word is a packed key.
`count` sorts keys bucket by bucket (`counting`, `long_words`) and puts them best first
(`ordering`). `enrich` and `rank` have a row for every possible word (`vocabulary`), which one
pass fills (`occurrences`). `enrich` then tests each against a Markov model (`background`) or a
control (`significance`), looks at its `positions`, and `clusters` the best into motifs. `rank`
orders the sequences by their `scores` and finds the `peaks` of each word's `landscape`.
"""

COMMANDS = {
    "words count": "count:Count",
    "words enrich": "enrich:Enrich",
    "words rank": "rank:Rank",
}
GROUP_HELP = "Count k-mers (words), and find those that are enriched or that follow a ranking."
