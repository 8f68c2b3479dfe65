"""Arrays for vector code."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def aligned(values: NDArray[Any]) -> NDArray[Any]:
    """A copy that starts on a cache line, so that no vector straddles two."""
    roomy = np.empty(values.size + 64, values.dtype)
    copy = roomy[-roomy.ctypes.data % 64 // roomy.itemsize :][: values.size].reshape(values.shape)
    copy[...] = values
    return copy
