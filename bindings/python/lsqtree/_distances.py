"""A matrix of distances."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike, NDArray

if TYPE_CHECKING:
    import pandas
    import skbio


class Distances:
    """Distances between named taxa. `numpy.asarray` gives their square matrix.

    Attributes:
        condensed: The pairs in the order of SciPy's `pdist`, with NaN for a missing distance.
    """

    def __init__(self, names: list[str], condensed: NDArray[np.float64]) -> None:
        """Not for users: `distances` makes these."""
        self._names = names
        self.condensed = condensed

    def __repr__(self) -> str:
        return f"<lsqtree.Distances of {len(self._names)} taxa>"

    @property
    def names(self) -> list[str]:
        """A new list of the taxa, in the order of the matrix."""
        return list(self._names)

    def to_numpy(self) -> NDArray[np.float64]:
        """Return the square matrix."""
        taxa = len(self.names)
        square = np.zeros((taxa, taxa))
        start = 0
        for row in range(taxa):
            end = start + taxa - row - 1
            square[row, row + 1 :] = self.condensed[start:end]
            square[row + 1 :, row] = self.condensed[start:end]
            start = end
        return square

    def to_pandas(self) -> pandas.DataFrame:
        """Return the square matrix with its names."""
        import pandas

        return pandas.DataFrame(self.to_numpy(), index=self.names, columns=self.names)

    def to_skbio(self) -> skbio.DistanceMatrix:
        """Return scikit-bio's matrix, which can have no missing distance."""
        import skbio

        return skbio.DistanceMatrix(self.to_numpy(), ids=self.names)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[np.float64]:
        if copy is False:
            raise ValueError("the square matrix is always a copy; `condensed` is not")
        return np.asarray(self.to_numpy(), dtype=dtype)
