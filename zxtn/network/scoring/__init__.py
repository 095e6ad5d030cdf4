"""Engines that bound the distance of a miter directly, so that small distances keep their relative accuracy."""
