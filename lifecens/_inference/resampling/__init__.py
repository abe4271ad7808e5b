"""New data sets by simulation or resampling, and the bootstrap built on them."""
