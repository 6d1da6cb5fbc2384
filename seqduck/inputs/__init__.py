"""Reading what analyses take: sequences with their coordinates, genes, motifs and matrices."""
