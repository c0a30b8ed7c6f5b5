"""Raw records and their way to windowed stacks and time constants.

The names listed here are the public library; the modules behind them may change.
"""

from ..errors import BhtemError
from .correction import correct
from .denoising import denoise
from .record import Record, cut_record
from .replacement import assemble
from .stack import Decay, DecayFit, Stack
from .stacking import Stacking, stack_record
from .start import find_start
from .steps import Correction, Denoising
from .timeconstant import fit_decay, fit_stack
from .timing import Timing

__all__ = [
    "BhtemError",
    "Correction",
    "Decay",
    "DecayFit",
    "Denoising",
    "Record",
    "Stack",
    "Stacking",
    "Timing",
    "assemble",
    "correct",
    "cut_record",
    "denoise",
    "find_start",
    "fit_decay",
    "fit_stack",
    "stack_record",
]
