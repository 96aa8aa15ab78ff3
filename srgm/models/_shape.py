"""A `shape` argument that is fixed, or estimated when it is None."""

from srgm._arguments import check_real
from srgm._typing import Params
from srgm.models._weibull_gaps import WeibullGaps
from srgm.stats._axes import Axis, ShapeAxis
from srgm.stats._rows import Rows

_SHAPE = ShapeAxis("shape")


class ShapeSetting(WeibullGaps):
    shape: float | None
    _other_axes: tuple[Axis, ...]

    @property
    def _axes(self) -> tuple[Axis, ...]:  # type: ignore[override]
        return (_SHAPE, *self._other_axes) if self.shape is None else self._other_axes

    @property
    def _needs_resolution(self) -> bool:  # type: ignore[override]
        return self.shape != 1

    @property
    def _takes_ties(self) -> bool:  # type: ignore[override]
        return self.shape == 1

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

    def _constants(self, rows: Rows) -> Params:
        fixed = {} if self.shape is None else {"shape": float(self.shape)}
        return super()._constants(rows) | fixed
