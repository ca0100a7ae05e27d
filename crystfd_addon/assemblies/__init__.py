"""Assemblies in the scene.

An assembly is an empty, its root, which holds the rule, the looks and the chosen elements. Its children show the
copies: linked objects, or one object of Geometry Nodes instances.
"""
