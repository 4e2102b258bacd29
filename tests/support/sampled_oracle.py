"""Time responses from a Taylor series in 1/s: no roots, residues or matrices, and so no trouble with repeated poles."""

import mpmath


def impulse_response(analog, times, integrate=False):
    """h(t) without its direct term, or the step response."""
    reach = float(max(abs(analog.poles)) * max(times))
    terms = int(4 * reach) + 3 * analog.order + 60
    with mpmath.workdps(int(reach / 2) + 2 * analog.order + 50):
        series = [mpmath.mpc(0)] * terms
        series[len(analog.poles) - len(analog.zeros) + integrate] = mpmath.ldexp(
            analog.exact_gain.mantissa, analog.exact_gain.exponent
        )
        for zero in map(mpmath.mpc, analog.zeros):
            series = [now - zero * before for now, before in zip(series, [0, *series], strict=False)]
        for pole in map(mpmath.mpc, analog.poles):
            for k in range(1, terms):
                series[k] += pole * series[k - 1]
        taylor = [term.real / mpmath.factorial(k) for k, term in enumerate(series[1:])][::-1]
        found = []
        for time in map(mpmath.mpf, times):
            total = 0
            for term in taylor:
                total = total * time + term
            found.append(float(total))
        return found
