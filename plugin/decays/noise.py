"""The errors of stacks whose files give none, from the hole's own scatter."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..stacks.stack import Stack
from ..types import Floats
from .guessed_errors import guess_errors


def window_errors(stacks: Sequence[Stack]) -> list[Floats]:
    """The standard error of each off-time window of each stack: its own, or else its hole's."""
    errors = []
    for stack in stacks:
        decay = stack.off_time
        guessed = guess_errors(decay.windows_ms, np.nan_to_num(decay.values))
        errors.append(np.where(decay.errors >= 0, decay.errors, guessed))
    return errors
