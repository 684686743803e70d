"""Surfaces, their properties and conditions, and the model that holds them."""
