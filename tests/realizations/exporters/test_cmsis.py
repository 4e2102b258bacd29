"""The exported headers are compiled and linked against the library that the package cmsisdsp holds."""

import importlib.util
import re

import cmsisdsp
import numpy as np
import pytest
from digital_cases import FILTERS, NARROW, TYPES, VOICE, compiled, fixed, noise, quiet, reference

import polecraft as pc

CASES = {f"f{n}": filt for n, filt in enumerate([*FILTERS.values(), VOICE])}


def declarations():
    """The package has no headers. The instances are opaque here, and larger than the library's."""
    lines = [
        "#pragma once",
        "#include <stdint.h>",
        "typedef float float32_t; typedef int32_t q31_t; typedef int16_t q15_t;",
    ]
    for kind, sample in (("f32", "float32_t"), ("q31", "q31_t"), ("q15", "q15_t")):
        fir = f"arm_fir_instance_{kind}"
        biquad = "arm_biquad_cascade_df2T_instance_f32" if kind == "f32" else f"arm_biquad_casd_df1_inst_{kind}"
        stem, shift = ("arm_biquad_cascade_df2T", "") if kind == "f32" else ("arm_biquad_cascade_df1", ", int8_t")
        arrays = f"const {sample} *, {sample} *"
        lines += [f"typedef struct {{ void *opaque[8]; }} {name};" for name in (fir, biquad)]
        lines += [
            f"void arm_fir_init_{kind}({fir} *, uint16_t, {arrays}, uint32_t);",
            f"void arm_fir_{kind}(const {fir} *, {arrays}, uint32_t);",
            f"void {stem}_init_{kind}({biquad} *, uint8_t, {arrays}{shift});",
            f"void {stem}_{kind}(const {biquad} *, {arrays}, uint32_t);",
            f"void arm_shift_{kind}(const {sample} *, int8_t, {sample} *, uint32_t);",
        ]
    return "\n".join(lines) + "\n"


def linked(folder, subjects, **fields):
    (folder / "arm_math.h").write_text(declarations())
    with quiet():
        headers = {name: pc.export(subject, "cmsis", name=name, **fields) for name, subject in subjects.items()}
    return compiled(
        folder, headers, *(importlib.util.find_spec(f"cmsisdsp_{n}").origin for n in ("filtering", "basic"))
    )


def test_f32(tmp_path):
    run = linked(tmp_path, CASES, dtype="f32", block_size=7)
    x = np.random.default_rng(0).uniform(-1, 1, 500).astype(np.float32)
    for name, filt in CASES.items():
        np.testing.assert_allclose(run(name, x), reference(filt, x.astype(float)), rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("dtype", "bits", "overflow", "error"), [("q15", 16, "saturate", 3e-3), ("q31", 32, "wrap", 1e-7)]
)
def test_fixed_point_is_the_filter_and_the_simulation(dtype, bits, overflow, error, tmp_path):
    run = linked(tmp_path, CASES, dtype=dtype)
    for name, filt in CASES.items():
        x = noise(bits, 0.25).astype(TYPES[dtype])
        assert np.abs(run(name, x) - reference(filt, x)).max() < error * 2 ** (bits - 1)
        if filt is not FILTERS["loud taps"]:  # the library shifts those after it has truncated
            model = fixed(filt, bits=bits, shared_shift=True, rounding="floor", overflow=overflow)
            for loud in (x, noise(bits).astype(TYPES[dtype])):
                np.testing.assert_array_equal(run(name, loud), model.simulate(loud))


def test_a_narrow_lowpass_works_in_q31_from_the_table_alone():
    text = pc.export(NARROW, "cmsis", dtype="q31")
    table = np.array(re.search(r"_coeffs\[.*?\] = \{(.*?)\}", text, re.DOTALL)[1].split(","), dtype=np.int32)
    instance = cmsisdsp.arm_biquad_casd_df1_inst_q31()
    shift = int(re.search(r"POST_SHIFT (\d+)", text)[1])
    cmsisdsp.arm_biquad_cascade_df1_init_q31(instance, 4, table, np.zeros(16, dtype=np.int32), shift)
    x = 0.5 * np.sin(2 * np.pi * 60 * np.arange(8000) / 48_000)
    y = cmsisdsp.arm_biquad_cascade_df1_q31(instance, np.rint(x * 2**31).astype(np.int32)) / 2**31
    assert np.abs(y - reference(NARROW, x)).max() < 5e-5


@pytest.mark.parametrize(("size", "padded"), [(1, 4), (3, 4), (4, 4), (5, 6), (8, 8)])
def test_q15_taps_are_even_and_at_least_four(size, padded):
    assert f"NUM_TAPS {padded}\n" in pc.export(pc.FirFilter([0.125] * size, 2), "cmsis", dtype="q15")


def test_a_realization_keeps_its_coefficients_or_says_so(tmp_path):
    model = fixed(VOICE, bits=12, data_bits=16, shared_shift=True, rounding="floor")
    assert "POST_SHIFT 1\n" in pc.export(model, "cmsis")
    x = noise(16, 0.25).astype(np.int16)
    np.testing.assert_array_equal(linked(tmp_path, {"lean": model})("lean", x), model.simulate(x))
    with pytest.warns(pc.PrecisionWarning, match="rounded again"):
        pc.export(fixed(NARROW, bits=32), "cmsis")


def test_what_the_library_cannot_do_is_reported():
    with pytest.warns(pc.PrecisionWarning) as caught:
        pc.export(NARROW, "cmsis", dtype="q15")
    assert "16-bit coefficients" in str(caught[0].message)
    with pytest.raises(pc.SpecError, match="error feedback"):
        pc.export(fixed(VOICE, error_feedback=True), "cmsis")
    with pytest.raises(pc.DesignError, match="up to order 65533"):
        pc.export(pc.FirFilter(np.ones(70_000), 2), "cmsis")
