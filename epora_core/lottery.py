"""Random bits from a seed. NumPy's streams may change between its versions, and a saved result must not."""

import hashlib

import numpy as np
from numpy.typing import NDArray

Seed = tuple[int, ...]


def random_words(seed: Seed, count: int) -> NDArray[np.uint64]:
    text = ",".join(map(str, seed)).encode()
    return np.frombuffer(hashlib.shake_128(text).digest(8 * count), "<u8")
