"""The analytical kernel: closed forms for pairs of sides whose view of each other is provably clear."""
