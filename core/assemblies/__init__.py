"""Copies of a block under chosen elements."""
