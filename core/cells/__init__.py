"""Exact Dirichlet cells, in any dimension."""
