"""Engines that turn a diagram or a miter into a number."""
