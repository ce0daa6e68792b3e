//! One time series under eight processes with two states at once, a σ and τ to a lane.

use std::cell::RefCell;
use std::f64::consts::{LN_2, TAU};

use pulp::Simd;

use crate::correlation::Transition;
use crate::isa::kernel;
use crate::levelling::level;
use crate::series::{Point, RANGE};
use crate::vector::Vector;
use crate::whitener::{BUNDLE, Coupling, Gain};
use crate::{Correlation, LANES, Lanes, Series, Whitener};

/// All that describes the noise but σ and τ: Σᵢⱼ = σ² ρ(|tᵢ − tⱼ|/τ) + (k·eᵢ)² δᵢⱼ.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseForm {
    /// ρ
    pub correlation: Correlation,
    /// k, which multiplies the errors.
    pub error_scale: f64,
    /// Whether ln L₀ has the mean, and any offsets, integrated out under a flat prior, or at their best values.
    pub integrates_mean: bool,
}

impl NoiseForm {
    /// Noise whose mean is integrated out.
    pub fn new(correlation: Correlation, error_scale: f64) -> Self {
        Self { correlation, error_scale, integrates_mean: true }
    }
}

/// The fields of a [`Gain`] and then of a [`Coupling`], for every lane.
pub(crate) type Row = [Lanes; 9];

/// The factored covariances of eight lanes, kept side by side until one is wanted. Its memory is reused.
#[derive(Clone, Debug, Default)]
pub struct Factors {
    pub(crate) rows: Vec<Row>,
    /// The whitened columns of the series' offsets, one point after another.
    pub(crate) offsets: Vec<Lanes>,
    pub(crate) sums: Sums,
    form: Option<NoiseForm>,
}

/// What the filter has added up by the last point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sums {
    /// ⟨1|1⟩
    pub(crate) weight: Lanes,
    pub(crate) mean: Lanes,
    pub(crate) chi_square: Lanes,
    pub(crate) log_likelihood: Lanes,
}

impl Series {
    /// ln L₀ for each lane's ln σ and ln τ.
    pub fn log_likelihoods(&self, form: &NoiseForm, log_sigma: &Lanes, log_tau: &Lanes) -> Lanes {
        self.sums(form, log_sigma, log_tau).log_likelihood
    }

    /// What the filter adds up, with the offsets taken out.
    pub(crate) fn sums(&self, form: &NoiseForm, log_sigma: &Lanes, log_tau: &Lanes) -> Sums {
        // The offsets' columns need every point's recursion. Allocating that would cost as much as computing it.
        thread_local!(static SCRATCH: RefCell<Factors> = RefCell::default());
        if self.offsets.count() == 0 {
            return filter::<false>(self, form, log_sigma, log_tau, &mut []);
        }
        SCRATCH.with_borrow_mut(|factors| {
            self.factor_plainly(form, log_sigma, log_tau, factors);
            level(self.isa, self, form, factors, false);
            factors.sums
        })
    }

    /// Factors the covariance of each lane's ln σ and ln τ into `factors`.
    pub fn factor(&self, form: &NoiseForm, log_sigma: &Lanes, log_tau: &Lanes, factors: &mut Factors) {
        self.factor_plainly(form, log_sigma, log_tau, factors);
        if self.offsets.count() > 0 {
            level(self.isa, self, form, factors, true);
        }
    }

    /// The same, as if there were no offsets.
    fn factor_plainly(&self, form: &NoiseForm, log_sigma: &Lanes, log_tau: &Lanes, factors: &mut Factors) {
        factors.rows.resize(self.size(), Row::default());
        factors.sums = filter::<true>(self, form, log_sigma, log_tau, &mut factors.rows);
        factors.form = Some(*form);
    }

    /// The factor of one covariance.
    pub fn whitener_of(&self, form: &NoiseForm, log_sigma: f64, log_tau: f64) -> Whitener {
        let mut factors = Factors::default();
        let mut whitener = Whitener::default();
        self.factor(form, &Lanes::splat(log_sigma), &Lanes::splat(log_tau), &mut factors);
        factors.extract(self, 0, &mut whitener);
        whitener
    }
}

impl Factors {
    /// Makes `whitener` the factor in `lane`. `series` is the one that was factored.
    pub fn extract(&self, series: &Series, lane: usize, whitener: &mut Whitener) {
        let Some(form) = self.form else { return };
        let lane = lane % LANES;
        whitener.gains.clear();
        whitener.gains.extend(self.rows.iter().map(|[carry, feed, scale, one, data, ..]| Gain {
            carry: carry[lane],
            feed: feed[lane],
            scale: scale[lane],
            one: one[lane],
            data: data[lane],
        }));
        whitener.couplings.clear();
        if !form.correlation.has_one_state() {
            let coupling = |[.., to_first, from_first, carry, feed]: &Row| Coupling {
                to_first: to_first[lane],
                from_first: from_first[lane],
                carry: carry[lane],
                feed: feed[lane],
            };
            whitener.couplings.extend(self.rows.iter().map(coupling));
        }
        whitener.inverse_weight = 1.0 / self.sums.weight[lane];
        whitener.mean = self.sums.mean[lane];
        whitener.chi_square = self.sums.chi_square[lane];
        whitener.log_likelihood = self.sums.log_likelihood[lane];
        whitener.unit = series.unit;

        let count = series.offsets.count();
        if std::mem::replace(&mut whitener.offset_count, count) != count {
            whitener.offsets.clear();
        }
        whitener.offsets.resize(count.div_ceil(BUNDLE) * series.size(), [0.0; BUNDLE]);
        for column in 0..count {
            let bundle = &mut whitener.offsets[column / BUNDLE * series.size()..];
            for (entries, columns) in bundle.iter_mut().zip(self.offsets.chunks_exact(count)) {
                entries[column % BUNDLE] = columns[column][lane];
            }
        }
    }
}

/// The Kalman filter of one register of noise models, run over the constant and the data.
struct Filter<S: Simd> {
    /// σ²
    variance: Vector<S>,
    /// P₁₁, P₁₂ and P₂₂ of the state's covariance.
    covariance: [Vector<S>; 3],
    /// 1 − m₁ and m₂, where m is the state's mean when the column is the constant.
    one_state: [Vector<S>; 2],
    /// m₁ and m₂ when the column is the data.
    data_state: [Vector<S>; 2],
    /// ⟨1|1⟩, ⟨1|x⟩, ⟨x|x⟩
    products: [Vector<S>; 3],
    /// det Σ as a mantissa and a power of two.
    determinant: (Vector<S>, Vector<S>),
}

/// What the filter found at one point.
#[derive(Clone, Copy)]
struct Innovation<S: Simd> {
    /// D, the innovation's variance.
    total: Vector<S>,
    /// 1/D
    precision: Vector<S>,
    /// K = (P₁₁, P₁₂)/D
    gain: [Vector<S>; 2],
    /// e²/D, which is 1 − K₁.
    kept: Vector<S>,
    one: Vector<S>,
    data: Vector<S>,
}

impl<S: Simd> Filter<S> {
    #[inline(always)]
    fn new(series: &Series, form: &NoiseForm, log_sigma: Vector<S>) -> Self {
        let zero = log_sigma.constant(0.0);
        let one = log_sigma.constant(1.0);
        let sigma = (log_sigma - series.log_unit).exp().min(one * RANGE).max(one / RANGE);
        let variance = sigma * sigma;
        let [[_, cross], [_, second]] = form.correlation.stationary();
        Self {
            variance,
            covariance: [variance, variance * cross, variance * second],
            one_state: [one, zero],
            data_state: [zero, zero],
            products: [zero; 3],
            determinant: (one, zero),
        }
    }

    #[inline(always)]
    fn step(&mut self, point: &Point, error_variance: f64, transition: &Transition<S>) -> Innovation<S> {
        let [[e11, a12], [a21, e22]] = transition.change;
        let a11 = e11 + 1.0;
        let a22 = e22 + 1.0;
        let value = a11.constant(point.value);

        // Predict the covariance: P ← APAᵀ + σ²Q.
        let [p11, p12, p22] = self.covariance;
        let [q11, q12, q22] = transition.fresh;
        let top = [a11.mul_add(p11, a12 * p12), a11.mul_add(p12, a12 * p22)];
        let bottom = [a21.mul_add(p11, a22 * p12), a21.mul_add(p12, a22 * p22)];
        let p11 = top[0].mul_add(a11, top[1].mul_add(a12, q11 * self.variance)).max(a11.constant(0.0));
        let p12 = top[0].mul_add(a21, top[1].mul_add(a22, q12 * self.variance));
        let p22 = bottom[0].mul_add(a21, bottom[1].mul_add(a22, q22 * self.variance));

        // Predict the means, m ← Am, and take the innovations v = u − m₁.
        let [one_left, one_second] = self.one_state;
        let one = a12.neg_mul_add(one_second, a11 * one_left - e11);
        let one_second = a22.mul_add(one_second, a21.neg_mul_add(one_left, a21));
        let [data_first, data_second] = self.data_state;
        let data = a12.neg_mul_add(data_second, a11.neg_mul_add(data_first, value));
        let data_second = a22.mul_add(data_second, a21 * data_first);

        // Observe: D = P₁₁ + e², K = (P₁₁, P₁₂)/D, m ← m + Kv, P ← P − DKKᵀ.
        let total = p11 + error_variance;
        let precision = total.constant(1.0) / total;
        let gain = [p11 * precision, p12 * precision];
        let kept = precision * error_variance;
        self.covariance = [gain[0] * error_variance, gain[1] * error_variance, gain[1].neg_mul_add(p12, p22)];
        self.one_state = [one * kept, gain[1].mul_add(one, one_second)];
        self.data_state = [data.neg_mul_add(kept, value), gain[1].mul_add(data, data_second)];

        // ⟨u|u′⟩ = Σ vv′/D, and det Σ = Π D.
        let [one_one, one_data, data_data] = self.products;
        let one_weighted = one * precision;
        self.products = [
            one_weighted.mul_add(one, one_one),
            one_weighted.mul_add(data, one_data),
            (data * precision).mul_add(data, data_data),
        ];
        let (mantissa, exponent) = (self.determinant.0 * total).split_exponent();
        self.determinant = (mantissa, self.determinant.1 + exponent);
        Innovation { total, precision, gain, kept, one, data }
    }

    #[inline(always)]
    fn finish(&self, series: &Series, form: &NoiseForm, part: usize, sums: &mut Sums) {
        let [one_one, one_data, data_data] = self.products;
        let mean = one_data / one_one;
        let chi_square = mean.neg_mul_add(one_data, data_data).max(mean.constant(0.0));

        // ln L₀ = −½χ² − ½ ln det 2πΣ. Integrating the mean out adds −½ ln(⟨1|1⟩/2π).
        let log_determinant = self.determinant.0.ln() + self.determinant.1 * LN_2;
        let mut log_likelihood = (chi_square + log_determinant) * -0.5 - series.log_normaliser();
        if form.integrates_mean {
            log_likelihood = log_likelihood + (one_one / TAU).ln() * -0.5 + series.log_unit;
        }
        one_one.store(&mut sums.weight, part);
        mean.store(&mut sums.mean, part);
        chi_square.store(&mut sums.chi_square, part);
        log_likelihood.store(&mut sums.log_likelihood, part);
    }
}

/// A point's recursion for any column, from its transition, its innovation and that of the point `before`.
///
/// Observing and then predicting takes the predicted mean m to A(I − K(1, 0)ᵀ)m + AKu, with K and u those of
/// the point before. The sweeps keep M₁ = −m₁/√D in place of m₁.
#[inline(always)]
fn recursion<S: Simd>(
    transition: &Transition<S>,
    innovation: &Innovation<S>,
    before: &Innovation<S>,
    deviation_before: Vector<S>,
) -> [Vector<S>; 9] {
    let [[e11, a12], [a21, e22]] = transition.change;
    let a11 = e11 + 1.0;
    let a22 = e22 + 1.0;
    let [k1, k2] = before.gain;
    let scale = innovation.precision.sqrt();
    let minus_scale = scale.constant(0.0) - scale;
    [
        a12.neg_mul_add(k2, a11 * before.kept) * deviation_before * scale,
        a12.mul_add(k2, a11 * k1) * minus_scale,
        scale,
        scale * innovation.one,
        scale * innovation.data,
        a12 * minus_scale,
        a21.neg_mul_add(before.kept, a22 * k2) * deviation_before,
        a22,
        a22.mul_add(k2, a21 * k1),
    ]
}

/// The seven numbers of a [`Transition`], for eight lanes or for eight points.
type Transitions = [Lanes; 7];

#[inline(always)]
fn store<S: Simd>(transition: Transition<S>, transitions: &mut Transitions, part: usize) {
    let Transition { change: [[e11, e12], [e21, e22]], fresh: [q11, q12, q22] } = transition;
    for (entry, lanes) in [e11, e12, e21, e22, q11, q12, q22].iter().zip(transitions) {
        entry.store(lanes, part);
    }
}

/// The transition at point `k` of a block.
#[inline(always)]
fn load<S: Simd, const SHARED: bool>(simd: S, block: &[Transitions], k: usize, part: usize) -> Transition<S> {
    let mut entries = [Vector::splat(simd, 0.0); 7];
    for (entry, lanes) in entries.iter_mut().zip(&block[if SHARED { k / LANES } else { k }]) {
        *entry = if SHARED { Vector::splat(simd, lanes[k % LANES]) } else { Vector::load(simd, lanes, part) };
    }
    let [e11, e12, e21, e22, q11, q12, q22] = entries;
    Transition { change: [[e11, e12], [e21, e22]], fresh: [q11, q12, q22] }
}

/// Runs the filter. If asked to `KEEP`, it fills `rows`, one for each point.
fn filter<const KEEP: bool>(
    series: &Series,
    form: &NoiseForm,
    log_sigma: &Lanes,
    log_tau: &Lanes,
    rows: &mut [Row],
) -> Sums {
    if *log_tau == Lanes::splat(log_tau[0]) {
        run::<KEEP, true>(series.isa, series, form, log_sigma, log_tau, rows)
    } else {
        run::<KEEP, false>(series.isa, series, form, log_sigma, log_tau, rows)
    }
}

kernel! {
    /// Where τ is `SHARED` by all lanes, so are the transitions, and eight points' are computed at once.
    fn run<'a, const KEEP: bool, const SHARED: bool>(
        simd, series: &'a Series, form: &'a NoiseForm, log_sigma: &'a Lanes, log_tau: &'a Lanes, rows: &'a mut [Row],
    ) -> Sums {
        let zero = Vector::splat(simd, 0.0);
        let nothing = Innovation { total: zero, precision: zero, gain: [zero; 2], kept: zero, one: zero, data: zero };
        let error_factor = form.error_scale * form.error_scale;
        let mut sums = Sums::default();
        let mut transitions = [Transitions::default(); LANES];
        let block_size = if SHARED { LANES * LANES } else { LANES };
        for part in Vector::<S>::PARTS {
            let mut filter = Filter::new(series, form, Vector::load(simd, log_sigma, part));
            let rate = (zero - Vector::load(simd, log_tau, part)).exp();
            let mut before = nothing;
            let mut deviation_before = zero;
            for (block, points) in series.points.chunks(block_size).enumerate() {
                // The transitions do not wait for the filter, so they overlap in a loop of their own.
                if SHARED {
                    for (points, transitions) in points.chunks(LANES).zip(&mut transitions) {
                        let gaps = Lanes::from_fn(|j| points.get(j).map_or(0.0, |point| point.gap));
                        for part in Vector::<S>::PARTS {
                            store(form.correlation.transition(rate * Vector::load(simd, &gaps, part)), transitions, part);
                        }
                    }
                } else {
                    for (point, transitions) in points.iter().zip(&mut transitions) {
                        store(form.correlation.transition(rate * point.gap), transitions, part);
                    }
                }
                for (k, point) in points.iter().enumerate() {
                    let transition = load::<S, SHARED>(simd, &transitions, k, part);
                    let innovation = filter.step(point, point.variance * error_factor, &transition);
                    if KEEP {
                        let entries = recursion(&transition, &innovation, &before, deviation_before);
                        for (entry, lanes) in entries.iter().zip(&mut rows[block * block_size + k]) {
                            entry.store(lanes, part);
                        }
                        deviation_before = innovation.total * entries[2];
                        before = innovation;
                    }
                }
            }
            filter.finish(series, form, part, &mut sums);
        }
        sums
    }
}
