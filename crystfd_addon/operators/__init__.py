"""Each operator reads the scene, asks core, and only then writes, so a failure leaves the scene as it was."""

from . import (
    assemblies,
    blocks,
    exploring,
    exporting,
    files,
    growing,
    interlocking,
    pointing,
    sculpting,
    staging,
    stamps,
)

CLASSES = (
    *blocks.CLASSES,
    *exploring.CLASSES,
    *sculpting.CLASSES,
    *stamps.CLASSES,
    *assemblies.CLASSES,
    *pointing.CLASSES,
    *staging.CLASSES,
    *interlocking.CLASSES,
    *growing.CLASSES,
    *files.CLASSES,
    *exporting.CLASSES,
)
