"""Equiripple lowpasses by each library, and a way to stop a call that runs too long."""

import multiprocessing
import warnings

import numpy as np
from scipy import signal

import polecraft as pc

TIME_LIMIT = 20


def edges(numtaps, attenuation_db, start=0.2):
    """Edges at fs = 1 for which this length reaches about this attenuation, by Kaiser's estimate."""
    return start, start + (attenuation_db - 13) / (14.6 * numtaps)


def by_polecraft(numtaps, low, high):
    return pc.fir("equiripple", numtaps=numtaps, bands=[(0, low), (high, 0.5)], gains=[1, 0], fs=1).taps


def by_scipy(numtaps, low, high):
    return signal.remez(numtaps, [0, low, high, 0.5], [1, 0], fs=1, maxiter=100, grid_density=32)


def by_pm_remez(numtaps, low, high):
    import pm_remez

    return np.array(pm_remez.remez(numtaps, [0, low, high, 0.5], [1, 0]).impulse_response)


def _quietly(function, arguments):
    warnings.simplefilter("ignore")
    try:
        return function(*arguments)
    except BaseException:  # a panic in a Rust extension is no Exception
        return None


def limited(function, *arguments, seconds=TIME_LIMIT):
    """The result of a call in another process, or None if it fails or runs out of time."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(edges, (1, 1))  # start-up is not on the clock
        try:
            return pool.apply_async(_quietly, (function, arguments)).get(seconds)
        except multiprocessing.TimeoutError:
            return None
