"""Gates, circuits, layouts and the miter of two circuits."""
