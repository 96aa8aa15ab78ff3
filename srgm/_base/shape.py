"""A `shape` argument that is fixed, or estimated when it is None."""

from srgm._base.gap_model import GapModel
from srgm._numerics.axes import Axis, ShapeAxis
from srgm._process.hazard import ZeroGaps
from srgm._process.process import Parameters
from srgm._utils.checks import check_real

_SHAPE = ShapeAxis("shape")


class ShapeSetting(GapModel):
    shape: float | None
    _is_weibull = True

    @property
    def _zero_gaps(self) -> ZeroGaps:  # type: ignore[override]
        return "kept" if self.shape == 1 else "lifted"

    def _make_parameters(self, *more_axes: Axis) -> Parameters:
        others = super()._make_parameters(*more_axes)
        if self.shape is None:
            listed = any(axis.name == "shape" for axis in others.axes)
            return others if listed else others._replace(axes=(_SHAPE, *others.axes))
        return others._replace(fixed={"shape": float(self.shape)})

    def _check_settings(self) -> None:
        super()._check_settings()
        if (
            self.shape is not None
            and not 1 / _SHAPE.top <= check_real("shape", self.shape, 0) <= _SHAPE.top
        ):
            raise ValueError(
                f"shape must lie between {1 / _SHAPE.top:g} and {_SHAPE.top:g}, or be None to "
                f"estimate it; got {self.shape!r}."
            )
