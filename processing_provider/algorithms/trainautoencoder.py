from __future__ import annotations

from datetime import datetime, timezone
from typing import Any

from ...plugin.errors import BhtemError, about
from ...plugin.formats.autoencoder import save_model
from ...plugin.readings.reading import Reading
from ...plugin.readings.replay import replay
from ...plugin.readings.theory import THEORY, Theory
from ...plugin.transients.denoisers.comparison import theory_at_samples
from ...plugin.transients.denoisers.network import ACTIVATIONS, Training
from ...plugin.transients.denoisers.step import without_mains
from ...plugin.transients.denoisers.training import Examples, examples_of_record, train
from ...plugin.transients.steps import Denoising
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.denoiser_settings import MODEL_FILTER, theory_parameter
from ..steps.raw import each_reading

_DEFAULT = Training()


class TrainAutoencoder(Algorithm):
    """Trains a stacked autoencoder on your transients, for the last method of Denoise.

    It learns to turn each off-time into a theoretical decay that you supply, or into one fitted
    to the stack of its reading. Run Correct first, so that it does not learn from distorted
    transients. The model records what it was trained on. It holds only for such ground: on other
    data a network can invent a plausible decay, and Denoise warns when it sees such data.
    """

    TITLE, GROUP = "Train autoencoder", "raw"

    def define(self) -> list[Any]:
        epochs = "Training stops earlier once the held-out loss no longer falls."
        held = "Kept out of training, to measure the loss on."
        special = [
            p.choice("ACTIVATION", "Activation", "SELU is the published one.", ["SELU", "ReLU"]),
            p.number("L2", "L2 rate", "Weight of the mean squared weight.", _DEFAULT.l2, low=0),
            p.number(
                "LEARNING_RATE",
                "Learning rate",
                "Of Adam.",
                _DEFAULT.learning_rate,
                low=1e-6,
                high=1,
            ),
            p.number("BATCH", "Batch", "Transients per step.", _DEFAULT.batch, low=1, whole=True),
            p.number(
                "HELD_OUT", "Held-out share", held, _DEFAULT.held_out_share, low=0.01, high=0.5
            ),
        ]
        return [
            p.readings_in(),
            theory_parameter("THEORY", "Empty: a decay fitted to each reading's stack."),
            p.number("EPOCHS", "Most epochs", epochs, _DEFAULT.epochs, low=1, whole=True),
            p.number("SEED", "Seed", "The same seed gives the same model.", 0, low=0, whole=True),
            *map(p.advanced, special),
            p.file_out(p.OUTPUT, "Model", "For Denoise.", MODEL_FILTER),
            p.figure_out("CURVES", "Loss curves", optional=True),
        ]

    def work(self, job: Job) -> None:
        theory = Theory(job.table("THEORY", THEORY)) if job.given("THEORY") else None

        def prepare(reading: Reading) -> tuple[Reading, Examples]:
            record = replay(reading, whole=True)
            with about(reading.name):
                if theory is None and record.half_periods < 4:
                    raise BhtemError(
                        "it has too few transients to stack. Give a theoretical decay."
                    )
                record, _ = without_mains(record, Denoising())
                target = theory_at_samples(*theory.decay_of(reading), record) if theory else None
                return reading, examples_of_record(record, target)

        readings, examples = zip(*each_reading(job, prepare, job.phase(0, 0.2)))
        settings = Training(
            ACTIVATIONS[job.choice("ACTIVATION")],
            job.number("L2"),
            job.number("LEARNING_RATE"),
            job.whole("BATCH"),
            job.whole("EPOCHS"),
            held_out_share=job.number("HELD_OUT"),
            seed=job.whole("SEED"),
        )
        timing = readings[0].timing
        provenance = {
            "trained_utc": f"{datetime.now(timezone.utc):%Y-%m-%d %H:%M}",
            "holes": sorted({reading.hole for reading in readings}),
            "files": [reading.name for reading in readings],
            "units": sorted({reading.units for reading in readings}),
            "target": theory.source if theory else "fitted to each stack",
            **{
                name: getattr(timing, name) for name in ("sample_rate", "base_frequency", "ramp_ms")
            },
        }
        model = train(examples, settings, provenance, job.phase(0.2, 0.98))
        curves = model.provenance["loss_curves"]
        for stage, curve in curves.items():
            job.info(
                f"{stage.capitalize()}: {len(curve)} epochs; the held-out loss went from "
                f"{curve[0][1]:.3g} to {min(held for _, held in curve):.3g}."
            )
        save_model(model, job.output_file(p.OUTPUT))
        if job.given("CURVES"):
            from ...plugin.figures.canvas import save_figure
            from ...plugin.figures.denoisers import loss_figure

            save_figure(loss_figure(curves), job.output_file("CURVES"))
