"""Readers, writers and adapters for other libraries' objects."""
