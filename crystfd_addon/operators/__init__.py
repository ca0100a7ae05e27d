"""Each operator reads the scene, asks core, and only then writes, so a failure leaves the scene as it was."""

from . import assemblies, blocks, exploring, files, stamps

CLASSES = (*blocks.CLASSES, *exploring.CLASSES, *stamps.CLASSES, *assemblies.CLASSES, *files.CLASSES)
