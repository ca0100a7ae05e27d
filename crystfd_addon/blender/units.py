"""The scene's unit of length."""

from .types import Context


def millimetres_per_unit(context: Context) -> float:
    units = context.scene.unit_settings
    return 1000.0 * (1 if units.system == "NONE" else units.scale_length)
