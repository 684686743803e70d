"""Model files in, result files out."""
