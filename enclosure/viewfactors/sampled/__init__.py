"""View factors from samples of the view: rays or hemicubes."""
