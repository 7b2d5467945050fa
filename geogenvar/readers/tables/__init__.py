"""Find the genotypes in a table and parse its cells. Every reader and `Samples` use this."""
