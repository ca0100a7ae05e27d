"""Crystallographic groups with their lattices, in any dimension."""
