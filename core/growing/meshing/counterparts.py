"""Give each point near a solid form its counterpart on the form's surface.

The closest point would jump from one tuft of fur to the next. So points travel along the normals of a smoothed form,
over which the relief is a height, as in a displacement map.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, dots, unit_vectors
from ..shape.normalised import Form

_SMOOTHING = 0.045
"""The standard deviation of the blur, in block sizes. It levels eyes and fur, and leaves ears and legs."""

_STEPS = 4
"""Of sphere tracing (Hart, 1996). Each leaves a small share of the way, unless the surface is met at a glance."""

_NEAR, _FAR = 0.06, 0.16
"""In block sizes. Between these distances the block's surface ceases to stand for the form's."""

_ALIGNED, _ASKEW = 0.7, 0.2
"""Likewise between these cosines of the angle between the two, about 45 and 80 degrees: as on the wall of a socket."""


class Counterparts(NamedTuple):
    points: Floats
    """Shape (n, 3), on the form's surface."""
    normals: Floats
    """Shape (n, 3): the smoothed form's."""
    heights: Floats
    """Shape (n,): how far along its normal each lies from the point that it belongs to."""

    def nearness(self, slack: float = 1) -> Floats:
        """Shape (n,): 1 where the point is near its counterpart, and 0 where that is too far off to mean much."""
        return _smoothstep(_FAR, _NEAR, abs(self.heights) / slack)

    def trust(self, normals: Floats, slack: float = 1) -> Floats:
        """Shape (n,), from 0 to 1: how well a surface with these (n, 3) unit normals stands for the form's.

        The slack multiplies the distances that are allowed, and the cosines' distances from 1.
        """
        return self.nearness(slack) * _smoothstep(_ASKEW, _ALIGNED, 1.0 - (1.0 - dots(normals, self.normals)) / slack)


class Projection:
    def __init__(self, form: Form) -> None:
        self._distance = form.distance
        self.smoothed = form.distance.blurred(_SMOOTHING).coarsened(2)
        """The smoothed form's signed distance."""
        self._slopes = [self.smoothed.with_values(slope) for slope in np.gradient(self.smoothed.values)]

    def __call__(self, points: Floats, steps: int = _STEPS) -> Counterparts:
        """Of (n, 3) points."""
        normals = unit_vectors(np.column_stack([slope(points) for slope in self._slopes]))
        heights = np.zeros(len(points))
        for _ in range(steps):
            heights -= self._distance(points + heights[:, None] * normals)
        return Counterparts(points + heights[:, None] * normals, normals, heights)

    def landed(self, points: Floats, normals: Floats) -> Floats:
        """(n, 3) points that are nearly on the surface, moved onto it along their (n, 3) normals."""
        return points - self._distance(points)[:, None] * normals


def _smoothstep(zero: float, one: float, values: Floats) -> Floats:
    """It eases from 0 to 1 as the values go from `zero` to `one`."""
    shares = np.clip((values - zero) / (one - zero), 0, 1)
    return shares * shares * (3 - 2 * shares)
