"""Control sequences: shuffled, or drawn from a Markov model."""

COMMANDS = {"shuffle": "command:Shuffle"}
