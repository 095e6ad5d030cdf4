"""Stages that make a miter or a diagram smaller."""
