"""The filter that a command is given."""

import click

import polecraft as pc
from polecraft.cli._options import FREQUENCY

input_rate_option = click.option("--fs", type=FREQUENCY, help="The sample rate, if the file does not hold one.")


def read_filter(path: str, fs: float | None = None) -> pc.Filter:
    filt = pc.load(path)
    if fs is not None and fs != filt.fs:
        raise pc.SpecError(f"{path} has fs={filt.fs}, not {fs:g}: leave --fs out")
    return filt
