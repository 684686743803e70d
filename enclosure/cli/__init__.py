"""The `enclosure` command."""
