"""The tables of Dai and others (2019), and single decays, beside the published figures."""

import numpy as np
import trials
from reporting import finish, table, target

from bhtem.plugin.transients.denoisers.step import denoise
from bhtem.plugin.transients.record import cut_record
from bhtem.plugin.transients.steps import Denoising
from bhtem.plugin.transients.timing import OFF, Timing

SEEDS = 12
WAVELETS = dict(
    zip(
        ["haar", "sym2", "sym3", "sym4", "sym5", "sym6", "sym7"],
        (33.39, 33.47, 34.27, 35.71, 35.72, 29.0, 19.23),
    )
)
LEVELS = dict(zip(range(6, 13), (26.89, 27.97, 32.79, 35.17, 35.72, 35.71, 35.39)))
INPUTS = {15: 35.7, 20: 40, 25: 47, 30: 52}


def by_shape(snr=15, **settings):
    """The mean SNR after denoising, for each shape of decay."""
    found = []
    for number, truth in enumerate(trials.paper_decays().values()):
        outputs = []
        for seed in range(SEEDS):
            noisy = truth + trials.paper_noise(np.random.default_rng([seed, number]), truth, snr)
            record = denoise(cut_record(noisy, Timing(24000)), Denoising(**settings))
            outputs.append(trials.snr_db(record.transients[OFF].samples()[0], truth))
        found.append(float(np.mean(outputs)))
    return found


def published_method(snr=15, **settings):
    return float(np.mean(by_shape(snr, mains="off", **settings)))


def main():
    for title, published, measure in (
        ("input dB", INPUTS, published_method),
        ("wavelet", WAVELETS, lambda name: published_method(wavelet=name)),
        ("levels", LEVELS, lambda level: published_method(level=level)),
    ):
        rows = [[key, value, measure(key)] for key, value in published.items()]
        table(f"Output SNR in dB by {title}", [title, "published", "here"], rows)
    target("15 dB through the published method", published_method(), at_least=35.7)

    methods = {"leading": 35.7, "curve fit": 41.8, "decay fit": ""}
    results = {method: by_shape(method=method) for method in methods}
    rows = [[method, paper, *results[method]] for method, paper in methods.items()]
    table(
        "Single decays at 15 dB, mains removed",
        ["method", "published", *trials.paper_decays()],
        rows,
    )
    target("Decay fit, its worst shape", min(results["decay fit"]), at_least=45)

    for ramp_ms in (0.0, 2.0):
        shift = max(
            trials.largest_shift(Timing(24000, base, ramp_ms)) for base in (0.25, 2.5, 7.5, 25)
        )
        target(
            f"Largest change of a noise-free window, {ramp_ms:g} ms ramp, %",
            100 * shift,
            at_most=0.5,
        )


if __name__ == "__main__":
    main()
    finish()
