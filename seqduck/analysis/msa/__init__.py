"""Multiple alignment.

`progressive` is the default method. `kmers` gives distances and `trees` a guide tree with weights.
Close sequences are merged along it into a few groups, each a `profiles.Profile`. `model` turns a
profile into position-specific scores, and `posteriors` gives the probability that two columns
belong together, in pieces that `anchors` cuts if they are long. `consistency` lets all groups vote
on each pair, and merges them by the `chains` of the most probable pairs.

`star` and `exact` are the other methods. Every method returns the column of each letter, which
`layout` turns into rows; `scores` describes those.
"""

COMMANDS = {"msa": "command:Msa"}
