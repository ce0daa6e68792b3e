import astropy.units as u
import celerite2
import nst
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn
from astropy.time import Time
from astropy.timeseries import LombScargle
from astropy.utils.masked import Masked

FREQUENCY = np.linspace(0.001, 0.2, 777)


def test_the_white_periodogram_is_astropys(curve):
    time, value, error = curve
    theirs = 2 * LombScargle(time - time[0], value, error, normalization="psd").power(
        FREQUENCY, method="chi2"
    )
    np.testing.assert_allclose(nst.periodogram(*curve, FREQUENCY), theirs, rtol=1e-8)


def test_the_likelihood_is_celerites(curve):
    time, value, error = curve
    process = celerite2.GaussianProcess(celerite2.terms.RealTerm(a=0.2**2, c=1 / 90), mean=19.5)
    process.compute(time, yerr=error)
    assert nst.log_likelihood(*curve, 0.2, 90, mean=19.5) == pytest.approx(
        process.log_likelihood(value), rel=1e-8
    )
    weights = process.apply_inverse(np.ones(len(time)))
    process.mean = weights @ value / weights.sum()
    process.compute(time, yerr=error)
    assert nst.log_likelihood(*curve, 0.2, 90) == pytest.approx(process.log_likelihood(value), rel=1e-8)


@pytest.mark.parametrize("template", ["periodic", "null"])
def test_a_users_covariance_equals_the_walk_in_any_order(curve, template):
    order = np.random.default_rng(0).permutation(len(curve[0]))
    time, value, error = (column[order] for column in curve)
    value[3] = np.nan
    covariance = 0.01 * np.exp(-abs(time[:, None] - time) / 120) + np.diag(error**2)
    dense = nst.periodogram(time, value, None, FREQUENCY, covariance=covariance, template=template)
    fast = nst.periodogram(time, value, error, FREQUENCY, sigma=0.1, tau=120, template=template)
    np.testing.assert_allclose(dense, fast, rtol=1e-7, atol=1e-9)


def test_beta_zero_is_periodic(curve):
    periodic = nst.periodogram(*curve, FREQUENCY)
    np.testing.assert_allclose(
        nst.periodogram(*curve, FREQUENCY, template="null", beta=0), periodic, rtol=1e-7
    )
    assert nst.periodogram(*curve, FREQUENCY, template="null").max() < 0.6 * periodic.max()


def test_analyze_gives_the_row_of_a_search(curve, frame):
    row = nst.search(frame[frame.id == "mock0117"], nulls=2, shape="harmonics:2").table.iloc[0]
    result = nst.analyze(*curve, id="mock0117", nulls=2, shape="harmonics:2")
    for name in row.index.drop(["p_value", "q_value", "false_alarms", "flags"]):
        assert getattr(result, name) == row[name], name
    assert nst.analyze([1, 2], [1, 2], 0.1).status == "too_few_points"


def test_any_kind_of_array(curve):
    time, value, error = curve
    expected = nst.analyze(*curve).score
    spoilt = [np.append(column, 55500.0) for column in curve]
    mask = np.arange(len(time) + 1) == len(time)
    forms = [
        [column.tolist() for column in curve],
        [np.repeat(column, 2)[::-2] for column in curve],
        [time, value.astype("float32"), error.astype(">f8")],
        [spoilt[0], np.ma.array(spoilt[1], mask=mask), spoilt[2]],
        [spoilt[0], MaskedColumn(spoilt[1], mask=mask), spoilt[2]],
        [spoilt[0] * u.d, Masked(spoilt[1] * u.mag, mask=mask), spoilt[2] * u.mag],
        [Time(time, format="mjd"), value * u.Jy, 1000 * error * u.mJy],
        [(time * u.d).to(u.yr), value * u.ABmag, error * u.mag],
        [pd.Timestamp("1858-11-17") + pd.to_timedelta(pd.Series(time), unit="D"), pd.Series(value), error],
    ]
    for form in forms:
        assert nst.analyze(*form).score == pytest.approx(expected, abs=1e-3)
    in_hertz = nst.periodogram(Time(time, format="mjd"), value, error, (FREQUENCY / u.d).to(u.Hz))
    np.testing.assert_allclose(in_hertz, nst.periodogram(*curve, FREQUENCY), rtol=1e-6)
    assert nst.analyze(*curve, min_period=0.5 * u.yr).period > 182


def test_errors_are_ordinary_exceptions(curve):
    with pytest.raises(TypeError, match="min_period"):
        nst.analyze(*curve, minperiod=3)
    with pytest.raises(ValueError, match="^min_period must be"):
        nst.analyze(*curve, min_period=-3)
    with pytest.raises(ValueError, match="^statistic: .*bayes-factor"):
        nst.analyze(*curve, statistic="best")
    with pytest.raises(ValueError, match='^noise_model="family" cannot be used with evidence="laplace"'):
        nst.analyze(*curve, noise_model="family", evidence="laplace")
    with pytest.raises(ValueError, match="^nulls: expected a whole number"):
        nst.analyze(*curve, nulls=-1)
    with pytest.raises(ValueError, match="equally long"):
        nst.analyze([1, 2], [1], [1])
    with pytest.raises(ValueError, match="positive definite"):
        nst.periodogram([1, 2], [1, 2], None, [0.1], covariance=[[1, 2], [2, 1]])
    with pytest.raises(ValueError, match="frequency"):
        nst.periodogram(*curve, [np.nan])


def test_keywords_take_numpys_numbers_and_alone_the_prior_odds_are_even(curve):
    plain = nst.analyze(*curve, min_period=70.5, nulls=2)
    assert nst.analyze(*curve, min_period=np.float32(70.5), nulls=np.int64(2), max_period=np.inf) == plain
    catalog = pd.DataFrame({"id": ["curve"], "redshift": [1.5]})
    odds = nst.analyze(*curve, min_period=70.5, nulls=2, statistic="posterior-odds", catalog=catalog)
    assert (odds.score, odds.null_score_2) == pytest.approx((plain.score, plain.null_score_2), abs=1e-6)
