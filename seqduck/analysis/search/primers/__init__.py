"""Full-length sites of short queries: primers, probes and peptides."""
