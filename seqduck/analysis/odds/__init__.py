"""What BLAT's seeding misses, and what it finds by chance."""

COMMANDS = {"odds": "command:Odds"}
