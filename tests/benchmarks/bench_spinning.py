"""Cycle spinning on two adjacent prisms, after Tsivouraki-Papafotiou and others (2005)."""

import numpy as np
import pywt
import trials
from reporting import finish, table, target
from scipy import signal

from bhtem.plugin.magnetics.profiles import denoise_profile


def single_threshold(values, sigma):
    parts = pywt.wavedec(values, "coif1", "symmetric", min(4, pywt.dwt_max_level(len(values), 6)))
    kept = [parts[0], *(pywt.threshold(part, 2.5 * sigma, "hard") for part in parts[1:])]
    return pywt.waverec(kept, "coif1", "symmetric")[: len(values)]


METHODS = {
    "cycle spinning": lambda values, sigma: denoise_profile(values, sigma)[0],
    "noise level estimated": lambda values, _: denoise_profile(values)[0],
    "Wiener, 3 points": lambda values, sigma: signal.wiener(values, 3, sigma**2),
    "Wiener, 7 points": lambda values, sigma: signal.wiener(values, 7, sigma**2),
    "single threshold": single_threshold,
}


def main():
    rows = []
    for count in (32, 256):
        truth = trials.two_prisms(count)
        for snr in (19.2, 10.8):
            sigma = np.sqrt(np.mean(truth**2) / 10 ** (snr / 10))
            noisy = truth + sigma * np.random.default_rng(count).standard_normal((100, count))
            outputs = [
                np.array([method(one, sigma) for one in noisy]) for method in METHODS.values()
            ]
            rows.append(
                [
                    count,
                    snr,
                    *(trials.snr_db(o, truth) - trials.snr_db(noisy, truth) for o in outputs),
                ]
            )
    table("Gain in dB, over 100 draws of the noise", ["samples", "input dB", *METHODS], rows)
    target("Gain at 256 samples, dB", min(row[2] for row in rows if row[0] == 256), at_least=5)


if __name__ == "__main__":
    main()
    finish()
