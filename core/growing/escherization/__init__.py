"""Escherization: make a plane tile's outline follow a goal outline point for point, so that it keeps its features."""
