"""Live samples as they came, before anything is known of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from melodrive.packets import Samples

_ARRIVALS, _STAMPS, _NUMBERS, _VALUES = range(4)
# Beyond any sample, count or time, and small enough to reckon with.
_LARGEST = 1e13


@dataclass(frozen=True, slots=True, eq=False)
class Rows:
    """One column of the table for each sample. What a sender does not give is NaN."""

    table: Samples

    @classmethod
    def of(
        cls,
        values: Samples,
        arrival_s: float,
        stamps_s: Samples | None = None,
        numbers: Samples | None = None,
    ) -> Self:
        """One delivery: all of the sender's channels x samples, with its times and its counter."""
        table = np.full((_VALUES + len(values), values.shape[1]), np.nan)
        table[_ARRIVALS], table[_VALUES:] = arrival_s, values
        for at, given in ((_STAMPS, stamps_s), (_NUMBERS, numbers)):
            if given is not None:
                table[at] = given
        table[np.abs(table) > _LARGEST] = np.nan
        return cls(table)

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> Self:
        return cls(parts[0].table if len(parts) == 1 else np.hstack([each.table for each in parts]))

    def __len__(self) -> int:
        return int(self.table.shape[1])

    def __getitem__(self, samples: slice) -> "Rows":
        return replace(self, table=self.table[:, samples])

    @property
    def values(self) -> Samples:
        return self.table[_VALUES:]

    @property
    def arrivals_s(self) -> Samples:
        return self.table[_ARRIVALS]  # type: ignore[no-any-return]

    @property
    def stamps_s(self) -> Samples:
        return self.table[_STAMPS]  # type: ignore[no-any-return]

    @property
    def numbers(self) -> Samples:
        return self.table[_NUMBERS]  # type: ignore[no-any-return]

    @property
    def delivery_ends(self) -> NDArray[np.int_]:
        """The position of each delivery's last sample."""
        return np.flatnonzero(np.diff(self.arrivals_s, append=np.inf))
