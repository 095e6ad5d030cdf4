"""The questions users ask, each answered under one budget."""
