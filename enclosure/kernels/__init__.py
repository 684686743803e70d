"""Compiled integration: arrays in, arrays out. docs/method.md describes how the parts fit."""
