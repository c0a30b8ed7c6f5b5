"""The autoencoder on a set like that of Lin and others (2019), and all denoisers on one record."""

import time
from dataclasses import replace

import numpy as np
import trials
from reporting import finish, table, target

from bhtem.plugin.decays.timeconstant import fit_decay, fit_stack
from bhtem.plugin.stacks.stack import Decay
from bhtem.plugin.stacks.windows import contiguous
from bhtem.plugin.synthetic.disturbances import field_noise
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients.correction.step import correct
from bhtem.plugin.transients.denoisers.autoencoder import baselines
from bhtem.plugin.transients.denoisers.kalman import kalman_filter
from bhtem.plugin.transients.denoisers.network import Training
from bhtem.plugin.transients.denoisers.pca import principal_part
from bhtem.plugin.transients.denoisers.step import denoise, without_mains
from bhtem.plugin.transients.denoisers.threshold import threshold_wavelets
from bhtem.plugin.transients.denoisers.training import examples_of_record, examples_of_rows, train
from bhtem.plugin.transients.record import cut_record
from bhtem.plugin.transients.stacking.step import stack_record
from bhtem.plugin.transients.steps import DENOISERS, Denoising
from bhtem.plugin.transients.timing import OFF, Timing

PUBLISHED = {
    "raw": 534.5,
    "autoencoder": 150.4,
    "wavelet": 451.2,
    "Kalman": 503.2,
    "ReLU": 1500.2,
    "no L2": 164.3,
}


def tau_of(row):
    """Of 434 samples a millisecond apart, over 24 windows."""
    edges = np.unique(np.rint(np.geomspace(1, len(row), 28))).astype(int)
    means = np.add.reduceat(row, edges[:-1]) / np.diff(edges)
    return fit_decay(Decay(contiguous(edges - 0.5), means, 1 / np.sqrt(np.diff(edges)))).tau_ms


def like_the_paper():
    rng = np.random.default_rng(0)
    clean, noisy = trials.decay_set(rng, 2400)
    taught, held = slice(2300), slice(2300, None)
    examples = [examples_of_rows(noisy[taught], clean[taught])]
    results, models = {"raw": noisy[held]}, {}
    for name, settings in (
        ("autoencoder", Training()),
        ("ReLU", Training("relu")),
        ("no L2", Training(l2=0)),
    ):
        start = time.perf_counter()
        models[name] = train(examples, settings)
        print(f"Training the {name} variant took {time.perf_counter() - start:.0f} s.")
        results[name] = models[name].denoise_rows(noisy[held])[0]
    results["wavelet"] = threshold_wavelets(noisy[held], wavelet="sym5", level=3)
    results["Kalman"] = kalman_filter(noisy[held], 0.1)
    results["PCA"] = principal_part(noisy)[0][held]
    errors = {name: float(np.abs(rows - clean[held]).mean()) for name, rows in results.items()}
    rows = [
        [
            name,
            mae,
            mae / errors["raw"],
            PUBLISHED.get(name, ""),
            PUBLISHED[name] / PUBLISHED["raw"] if name in PUBLISHED else "",
        ]
        for name, mae in errors.items()
    ]
    table(
        "100 held-out decays of 2,400 x 434",
        ["", "MAE", "over raw", "published MAE", "over raw"],
        rows,
    )
    target("Autoencoder over raw MAE", errors["autoencoder"] / errors["raw"], at_most=0.28)

    rows = []
    for tau in (30.0, 150.0, 300.0):
        noisy = 30 * np.exp(-np.arange(434) / tau) + rng.standard_normal((40, 434))
        denoised, distances = models["autoencoder"].denoise_rows(noisy)
        found = [[one for one in map(tau_of, part) if one] for part in (noisy, denoised)]
        misses = [100 * (np.median(taus) / tau - 1) if taus else "no tau" for taus in found]
        rows.append([tau, *misses, 100 * np.mean(distances > 1)])
    table(
        "Tau of a conductor; training held 10 to 60 ms",
        ["tau ms", "raw error %", "autoencoder error %", "warned %"],
        rows,
    )


def which_denoiser():
    timing, rng = Timing(24000, 2.5, 1.0), np.random.default_rng(1)

    def case(transients=64):
        tau = rng.uniform(6, 16)
        response = Response(200, ((rng.uniform(8, 30), tau),), ((rng.uniform(20, 60), 0.2, 1.5),))
        clean = response.record(timing, transients)
        noise = rng.standard_normal(len(clean)) + field_noise(
            rng, len(clean), 24000, 2400, 1.0, share=0.05
        )
        return (
            response,
            cut_record(clean + noise, timing),
            cut_record(clean, timing).transients[OFF].data,
        )

    examples = [
        examples_of_record(correct(without_mains(case()[1], Denoising())[0])) for _ in range(40)
    ]
    model, cases, rows = train(examples), [case() for _ in range(30)], []
    model = replace(model, provenance={"sample_rate": 24000, "ramp_ms": 1.0})
    for method in (None, "mains only", *DENOISERS):
        snr, squares, taus, hits, warned, seconds = [], [], [], [], [], 0.0
        for response, record, truth in cases:
            start = time.perf_counter()
            if method == "mains only":
                record = without_mains(record, Denoising())[0]
            elif method:
                record = denoise(record, Denoising(method), model)
            seconds += time.perf_counter() - start
            samples = record.transients[OFF].samples()
            each = np.mean((samples - baselines(samples) - truth) ** 2, axis=1)
            snr.append(10 * np.log10(np.mean(truth**2) / np.median(each)))
            stack = fit_stack(stack_record(correct(record)))
            widths = np.diff(stack.off_time.windows_ms)[:, 0] * timing.per_ms
            misses = trials.misses(stack, response, timing)
            squares.append(misses**2 * 32 * (widths + 1))
            hits.append(np.abs(misses) < 1.96 * stack.off_time.errors)
            warned.append(bool(stack.review))
            taus.append(abs((stack.fit.tau_ms or np.inf) / response.modes[0][1] - 1))
        rows.append(
            [
                method or "none",
                np.mean(snr),
                np.sqrt(np.mean(squares)),
                100 * np.median(taus),
                100 * np.mean(hits),
                100 * np.mean(warned),
                round(1000 * seconds / len(cases)),
            ]
        )
    header = [
        "method",
        "SNR per sample, dB",
        "window error over the floor",
        "median tau error %",
        "windows covered %",
        "warned %",
        "ms a reading",
    ]
    table("The same 30 records through each denoiser, Correct and the robust stack", header, rows)


if __name__ == "__main__":
    like_the_paper()
    which_denoiser()
    finish()
