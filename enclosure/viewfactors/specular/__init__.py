"""Specular view factors, which follow each ray through mirrors and windows."""
