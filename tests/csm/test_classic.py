import io
import itertools
import math
import random
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import csm
from csm import _classic


@given(st.integers(1, 3000), st.floats(0, 1), st.floats(1e-300, 1, exclude_max=True))
def test_the_level_is_a_tight_upper_bound(n, share, alpha):
    s = round(n * share)
    with localcontext(prec=400):
        rest = 1 - Decimal(alpha)
    with localcontext(prec=50):
        exact = (
            Decimal((n + 1) * math.comb(n, s)).ln() + s * Decimal(alpha).ln() + (n - s) * rest.ln()
        )
    assert 0 <= Decimal(csm.csm(n, alpha, s, -1)[1]) - exact < 1e-7


@pytest.mark.parametrize(("n", "s"), [(0, 0), (9, 0), (9, 9), (2, 1), (9, 1), (9, 8)])
def test_the_level_is_raised_by_16_ulps_of_its_terms(n, s):
    exact = math.log((n + 1) * math.comb(n, s) * Fraction(1, 4) ** s * Fraction(3, 4) ** (n - s))
    size = 1 + math.log((n + 1) * 4**s * (4 / 3) ** (n - s))
    if 0 < s < n:
        size += math.log(math.factorial(n) * math.factorial(s) * math.factorial(n - s))
    assert 14 <= (csm.csm(n, 0.25, s, -1)[1] - exact) / (size * 2**-52) <= 18


@pytest.mark.parametrize("eps", [1, 0.5])
def test_the_log_of_half_of_eps_is_rounded_down(eps):
    excess = Decimal(_classic._log_half(eps)) / Decimal(eps / 2).ln() - 1
    assert 6 <= excess * 2**53 <= 10  # 8 units, give or take two roundings.


def test_the_rule_stops_only_below_log_eps(monkeypatch):
    level = csm.csm(20, 0.5, 1, -math.inf)[1]
    stops = [csm.csm(20, 0.5, 1, x)[0] for x in (-math.inf, level, math.nextafter(level, 0))]
    assert stops == [False, False, True]
    monkeypatch.setattr(_classic, "_log_half", lambda eps: csm.csm(9, 0.5, 9, -1)[1])
    stream = iter([1] * 12)
    assert (csm.csm_driver(stream, 0.5, 0.1)[0], list(stream)) == (True, [1, 1])
    assert not csm.csm_driver([1] * 9, 0.5, 0.1)[0]
    assert csm.csm_power(1, 0.5, 9, success_rate=0.5)[1] == 0


def test_the_published_stopping_point():
    assert [csm.csm(10**6, 0.99, s, -10)[0] for s in (990596, 990597)] == [False, True]


@pytest.mark.parametrize(("rate", "alpha"), [(1, 0.99), (0, 0.99), (0.6, 0.5), (0.02, 0.05)])
def test_the_driver_stops_where_the_rule_first_does(rate, alpha):
    rng = random.Random(0)
    samples = ["yes" if rng.random() < rate else None for _ in range(5000)]
    stream = iter(samples)
    stop, estimate, lo, hi = csm.csm_driver(stream, alpha, 1e-9)
    counts = enumerate(itertools.accumulate(map(bool, samples), initial=0))
    n, s = next((n, s) for n, s in counts if csm.csm(n, alpha, s, math.log(5e-10))[0])
    assert (stop, estimate, len(list(stream))) == (True, s / n, 5000 - n)
    posterior = stats.beta(s + 1, n - s + 1)
    assert lo == pytest.approx(min(posterior.ppf(2.5e-10), estimate))
    assert hi == pytest.approx(max(posterior.isf(2.5e-10), estimate))


@pytest.mark.parametrize(
    ("limits", "stop", "read"),
    [
        ({"max_count": 0}, False, 0),
        ({"max_count": 5}, False, 5),
        ({"max_count": math.inf, "min_count": 0}, True, 12),
        ({"min_count": 100}, True, 101),
        ({"min_count": 100, "max_count": 50}, True, 50),
    ],
)
def test_counts_are_kept(limits, stop, read):
    stream = itertools.count(1)
    assert csm.csm_driver(stream, 0.5, 0.01, **limits)[0] is stop
    assert next(stream) == read + 1


def test_one_sample_may_stop_the_driver():
    stream = iter([0, 0, 0])
    assert (csm.csm_driver(stream, 0.999, 0.01)[:2], list(stream)) == ((True, 0), [0, 0])


@pytest.mark.parametrize("alpha", [0.2, 0.5, 0.8])
def test_the_driver_computes_the_level_only_when_it_could_have_fallen_enough(monkeypatch, alpha):
    asked, log_level = [], _classic._log_level
    monkeypatch.setattr(_classic, "_log_level", lambda *a: asked.append(a[0]) or log_level(*a))
    stream = [i % 10 < 10 * alpha for i in range(1000)]
    assert not csm.csm_driver(stream, alpha, 1e-9)[0]
    # The level is over 21 above log(eps / 2), and a sample lowers it by the entropy on average.
    assert len(set(asked)) <= 2 + 1000 * stats.entropy([alpha, 1 - alpha]) / 21


def test_an_empty_stream_gives_the_prior():
    assert csm.csm_driver([], 0.5, 0.01, bound_eps=0.2) == pytest.approx((False, 0.5, 0.1, 0.9))


def test_progress_lines_go_to_the_file():
    file = io.StringIO()
    csm.csm_driver([1] * 200, 0.9, 1e-9, file=file)
    lines = [line.split() for line in file.getvalue().splitlines()]
    assert [int(line[0]) for line in lines] == [1, *range(10, 101, 10), 200]
    assert lines[0] == ["1", "1.000", "0.000", "1.000", "-0.255"]
    assert [*_classic._reporting_counts()][-2:] == [8 * 10**15, 9 * 10**15]


@pytest.mark.parametrize(("a", "b"), [(1, 1), (5, 5), (60, 1), (2, 90)])
@pytest.mark.parametrize("alpha", [1e-12, 0.01, 0.3])
@pytest.mark.parametrize("upper", [False, True])
def test_a_beta_quantile_errs_into_its_tail_by_no_more_than_its_error(a, b, alpha, upper):
    def tail(x):
        n = a + b - 1
        below = sum(math.comb(n, k) * x**k * (1 - x) ** (n - k) for k in range(a, n + 1))
        return 1 - below if upper else below

    bound, error = map(Fraction, csm.beta_icdf(a, b, alpha, upper))
    assert tail(bound) <= alpha <= tail(bound - error if upper else bound + error)
    assert error < 1e-9


@pytest.mark.parametrize(("a", "slack"), [(0.5, 1e-11), (2**20, 1e-11 + 2**-30)])
def test_a_beta_quantile_allows_for_an_error_that_grows_with_its_parameters(monkeypatch, a, slack):
    monkeypatch.setattr("scipy.special.betainc", lambda a, b, x: x)
    monkeypatch.setattr("scipy.special.betaincc", lambda a, b, x: 1 - x)
    for upper, quantile in [(False, 0.25), (True, 0.75)]:
        bound, error = csm.beta_icdf(a / 2, a / 2, 0.25, upper)
        assert (abs(bound - quantile), error) == pytest.approx((slack / 4, slack / 2), 1e-3, 0)


def test_a_beta_quantiles_error_reaches_the_next_float_across_a_power_of_two(monkeypatch):
    monkeypatch.setattr("scipy.special.betainc", lambda a, b, x: 0.25 * ((x >= 0.5) + (x > 0.5)))
    assert csm.beta_icdf(1, 1, 0.25) == (0.5 - 2**-54, 2**-54 + 2**-53)


def test_beta_quantiles_at_the_ends():
    assert _classic._first_float(lambda x: False) == 1
    found = [csm.beta_icdf(4, 4, alpha, upper) for alpha in (0, 1) for upper in (False, True)]
    assert found == [(0, 0), (1, 0), (1, 0), (0, 0)]
    # These lie between an end and the float next to it.
    assert csm.beta_icdf(0.001, 1, 0.1) == (0, 5e-324)
    assert csm.beta_icdf(1, 0.001, 0.1, upper=True) == (1, 2**-52)


def test_power():
    assert csm.csm_power(1.0, 0.99, 10)[:2] == (True, 0)
    assert csm.csm_power(0.0, 0.99, 10, success_rate=0.7)[:2] == (True, 1)
    stop, estimate, *_ = csm.csm_power(0.9, 0.5, 200, success_rate=0.9)
    assert stop and estimate > 0.9


def test_power_counts_only_decisions_on_the_right_side(monkeypatch):
    monkeypatch.setattr(random, "random", lambda: 0.0)  # Every trial succeeds, unless p is 0.
    for p, share in [(0.6, 1), (0.5, 0), (0.4, 0), (0, 1)]:
        assert csm.csm_power(p, 0.5, 40, success_rate=0.5)[:2] == (True, share)
    # 23 successes are the fewest with (n + 1) / 2**n below 1e-5 / 2.
    assert [csm.csm_power(1, 0.5, n, success_rate=0.5)[1] for n in (0, 22, 23)] == [0, 0, 1]
    monkeypatch.setattr(random, "random", itertools.cycle([0.0] + [0.5] * 9).__next__)
    assert csm.csm_power(0.1, 0.5, 99, success_rate=0.5)[1] == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: csm.csm(5, 0.5, 6, -1), "s <= n"),
        (lambda: csm.csm(2**49, 0.5, 6, -1), "s <= n"),
        (lambda: csm.csm(5, 0.5, -1, -1), "s must be at least 0"),
        (lambda: csm.csm(5, 1, 2, -1), "alpha must be above 0"),
        (lambda: csm.csm(5, 0.5, 2, 0), "must be negative"),
        (lambda: csm.csm(5, 0.5, 2, math.inf), "must be finite"),
        (lambda: csm.csm_driver([1], 0.5, 0), "eps must be above 0"),
        (lambda: csm.csm_driver([1], 0, 0.1), "alpha must be above 0"),
        (lambda: csm.beta_icdf(1, 1, 2), "alpha must be from 0 to 1"),
        (lambda: csm.beta_icdf(0, 1, 0.1), "a and b must"),
        (lambda: csm.beta_icdf(1, 0, 0.1), "a and b must"),
        (lambda: csm.beta_icdf(2**49, 1, 0.1), "a and b must"),
        (lambda: csm.beta_icdf(1, 2**49, 0.1), "a and b must"),
        (lambda: csm.csm_power(0.5, 1, 9), "alpha must be above 0"),
        (lambda: csm.csm_power(0.5, 0.5, 9, success_rate=1), "success_rate must be above 0"),
    ],
)
def test_misuse(call, words):
    with pytest.raises(ValueError, match=words):
        call()
