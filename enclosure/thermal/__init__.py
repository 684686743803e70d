"""Radiosity and Gebhart solutions."""
