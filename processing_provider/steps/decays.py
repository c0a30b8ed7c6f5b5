"""Time constants and anomalies, which the single algorithms and Process survey share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...plugin.decays.anomalies import find_anomalies
from ...plugin.decays.timeconstant import fit_stacks
from ...plugin.layers.anomalies import anomalies_layer, style_anomalies
from ...plugin.layers.ground import Crs
from ...plugin.stacks.stack import Stack
from ...plugin.types import Progress
from ..framework import parameters as p
from ..framework.job import Job

ANOMALIES = "ANOMALIES"


def fit_all(
    job: Job,
    stacks: Sequence[Stack],
    progress: Progress,
    span_ms: tuple[float, float] | None = None,
) -> list[Stack]:
    fitted = fit_stacks(stacks, span_ms, progress)
    laws = Counter(stack.fit.decay for stack in fitted if stack.fit)
    job.info("Decays: " + ", ".join(f"{count} {law}" for law, count in sorted(laws.items())) + ".")
    return fitted


def anomalies_out(name: str = ANOMALIES, *, optional: bool = True) -> Any:
    """What `write_anomalies` fills."""
    help = "A point at the peak of each local anomaly, the strongest first."
    return p.sink(name, "Anomalies", help, kind=p.POINTS, optional=optional)


def write_anomalies(
    job: Job, stacks: Sequence[Stack], crs: Crs | None, progress: Progress, name: str = ANOMALIES
) -> None:
    """Find and write the anomalies, unless the user skipped that output."""
    if not job.given(name):
        return
    anomalies = find_anomalies(stacks, progress)
    job.info(f"Anomalies: {len(anomalies)}.")
    job.write_layer(name, anomalies_layer(anomalies, crs), style_anomalies)
