"""Solids that fill space: cells, their deformations, and the check that they still do."""
