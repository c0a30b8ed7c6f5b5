"""One raw record in memory, and its way to a windowed stack. Nothing here opens a file.

The names listed here are the public library; the modules behind them may change.
"""

from ..decays.timeconstant import fit_decay, fit_stack
from ..errors import BhtemError
from ..stacks.stack import Decay, DecayFit, Stack
from .correction.replacement import assemble
from .correction.step import correct
from .denoisers.step import denoise
from .measuring import find_start
from .record import Record, cut_record
from .stacking.step import Stacking, stack_record
from .steps import Correction, Denoising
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
