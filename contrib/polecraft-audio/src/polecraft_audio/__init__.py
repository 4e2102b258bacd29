"""Linkwitz-Riley crossovers, and export to SoX and FFmpeg, for polecraft."""

import polecraft as pc
from polecraft_audio._exporters import FFmpegGraph, SoxEffects
from polecraft_audio._linkwitz_riley import LinkwitzRiley, crossover

__all__ = ["FFmpegGraph", "LinkwitzRiley", "SoxEffects", "crossover"]


@pc.hookimpl
def polecraft_families() -> dict[str, type]:
    return {"linkwitz_riley": LinkwitzRiley}


@pc.hookimpl
def polecraft_exporters() -> dict[str, type]:
    return {"sox": SoxEffects, "ffmpeg": FFmpegGraph}
