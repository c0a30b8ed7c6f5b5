"""One level of a discrete wavelet transform. Only this package imports PyWavelets.

QGIS's Windows and macOS installers lack it, so the usual wavelets also run on numpy alone.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import BhtemError
from ..packages import PYWAVELETS, how_to_install
from ..types import Floats
from .filters import LOW_PASS
from .transform import analyse, synthesise

BUILT_IN = "haar, db2 to db4, sym2 to sym8 and coif1"


@dataclass(frozen=True, eq=False)
class Wavelet:
    """`mode` is how the data are extended at their ends: "symmetric" or "periodization"."""

    name: str
    #: The filters of the forward transform.
    low: Floats
    high: Floats
    #: PyWavelets, where it is installed.
    library: Any = None

    @property
    def length(self) -> int:
        return len(self.low)

    def dwt(self, values: Floats, mode: str, axis: int = -1) -> tuple[Floats, Floats]:
        """The approximation and the detail."""
        if self.library is not None:
            return self.library.dwt(values, self.name, mode, axis)
        return analyse(values, self.low, self.high, mode, axis)

    def idwt(self, approximation: Floats, detail: Floats, mode: str, axis: int = -1) -> Floats:
        """The inverse of `dwt`. Data of an odd length come back one sample longer."""
        if self.library is not None:
            return self.library.idwt(approximation, detail, self.name, mode, axis)
        return synthesise(approximation, detail, self.low, self.high, mode, axis)

    def deepest_level(self, samples: int) -> int:
        """The last level at which some coefficient is free of the ends."""
        return max(0, (samples // (self.length - 1)).bit_length() - 1)


def discrete_wavelet(name: str) -> Wavelet:
    """The wavelet of that name, or an error that says why there is none."""
    key = name.strip().lower()
    try:
        import pywt
    except ImportError as error:
        if key not in LOW_PASS:
            raise BhtemError(
                f'The wavelet "{name}" is not built in, as {BUILT_IN} are. Others need the '
                f"Python package PyWavelets. {how_to_install([PYWAVELETS])}"
            ) from error
        low = np.array(LOW_PASS[key])
        return Wavelet(key, low, low[::-1] * (-1.0) ** np.arange(1, len(low) + 1))
    if key not in pywt.wavelist(kind="discrete"):
        raise BhtemError(
            f'"{name}" is not a discrete wavelet. Use a name such as haar, db2, sym5 or coif1.'
        )
    filters = pywt.Wavelet(key)
    return Wavelet(key, np.array(filters.dec_lo), np.array(filters.dec_hi), pywt)
