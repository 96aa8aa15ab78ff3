"""The table of each series, in a form that a data frame can carry in its `attrs`.

A pickled comparison names this file and its class, so neither may be renamed.
"""

from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Self

from srgm._utils.typing import Array

if TYPE_CHECKING:
    import pandas as pd


class SeriesTables(Mapping[Hashable, "pd.DataFrame"]):
    """A read-only dict from the name of a series to its comparison table.

    pandas deep-copies `attrs` in most operations and compares them in `concat`. With a plain dict
    of data frames the first would be slow and the second would raise.
    """

    def __init__(
        self, tables: dict[Hashable, "pd.DataFrame"], ranks: dict[Hashable, Array]
    ) -> None:
        self._tables = tables
        # Each estimator's rank on each series, for the display.
        self.ranks = ranks

    def __getitem__(self, name: Hashable) -> "pd.DataFrame":
        # A copy, since every frame that derives from the comparison shares this object.
        return self._tables[name].copy()

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SeriesTables):
            return NotImplemented
        return self is other or (
            set(self) == set(other)
            and all(table.equals(other[name]) for name, table in self._tables.items())
        )

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<the tables of {len(self)} series>"
