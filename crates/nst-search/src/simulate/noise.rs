//! The noise of a mock: that of the model, and kinds that the model does not assume.

use std::cell::RefCell;
use std::f64::consts::{PI, TAU};

use nst_evidence::{FamilyPrior, NoisePrior};
use nst_gp::{Drw, Kernel, LightCurve, Process};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use realfft::RealFftPlanner;
use realfft::num_complex::Complex;
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

use crate::Error;
use crate::names::has_names;

/// The noise of a mock. Unless it says otherwise, each kind has Gaussian measurement errors on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[derive(Serialize, Deserialize, Display, IntoStaticStr, VariantArray)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Noise {
    /// A damped random walk.
    Drw,
    /// Gaussian measurement errors alone.
    White,
    /// Cauchy measurement errors alone, with the stated error as their scale.
    Cauchy,
    /// A damped random walk, and Cauchy measurement errors.
    DrwCauchy,
    /// A kernel and an error scale of the noise family, drawn for each curve.
    Family,
    /// A bending power law of any slope: the spectrum (1 + ω²τ²)^(−slope/2).
    PowerLaw,
    /// The family's `ringing` kernel alone.
    Oscillator,
    /// The correlation exp(−Δt²/2τ²), which is smoother than any kernel of the family.
    GaussianKernel,
    /// The exponential of a damped random walk, which has quiet spells and outbursts.
    LogNormal,
    /// A damped random walk, and in one curve of ten a single flare of several σ.
    Flares,
    /// A damped random walk, and in one curve of five a sudden step of about σ, as from a change of camera.
    Steps,
    /// About f⁻³, with true errors 2.5 times the quoted.
    SmallErrors,
    /// The same with true errors a fifth of the quoted.
    LargeErrors,
    /// A flux whose logarithm is a damped random walk, as a blazar's is. σ and any signal's size hold at the median flux.
    LogNormalFlux,
    /// A damped random walk, and in one curve of ten a single eclipse or outburst of many σ, over a few hundredths of the span.
    SingleEvents,
}
has_names!(Noise);

/// A series from a spectrum is drawn at this many times, across the second number of spans.
const SERIES: (usize, f64) = (32_768, 8.0);
/// The standard deviation of the logarithm of log-normal noise.
pub(super) const LOG_WIDTH: f64 = 0.9;

fn normal(random: &mut impl Rng) -> f64 {
    random.sample(StandardNormal)
}

/// σ and τ from a prior.
pub(crate) fn draw_scales(prior: &NoisePrior, random: &mut impl Rng) -> Drw {
    let [a, b] = [normal(random), normal(random)];
    let mean = prior.median().logs();
    let width = prior.width();
    let rho = prior.correlation();
    Drw::from_logs([mean[0] + width[0] * a, mean[1] + width[1] * (rho * a + (1.0 - rho * rho).sqrt() * b)])
}

/// A component by its weight, and its σ and τ.
pub(crate) fn draw_process(prior: &FamilyPrior, random: &mut impl Rng) -> Process {
    let count = prior.components().len();
    let chosen =
        if count == 1 { 0 } else { choose((0..count).map(|k| prior.probability(k)), random).unwrap_or(0) };
    prior.process(chosen, draw_scales(&prior.components()[chosen].prior, random))
}

/// The place of one of `shares`, by its size. None if rounding has left their sum short of the draw.
pub(crate) fn choose(mut shares: impl Iterator<Item = f64>, random: &mut impl Rng) -> Option<usize> {
    let mut left: f64 = random.random();
    shares.position(|share| {
        left -= share;
        left < 0.0
    })
}

/// `process` and its scaled Gaussian errors at the times of `like`, about its median.
pub(crate) fn gaussian_mock(
    like: &LightCurve,
    process: &Process,
    random: &mut impl Rng,
) -> Result<LightCurve, Error> {
    mock(like, Noise::Family, process, 2.0, random)
}

/// Noise of one `kind` at the times of `like`, about its median, with its errors.
pub(crate) fn mock(
    like: &LightCurve,
    kind: Noise,
    process: &Process,
    slope: f64,
    random: &mut impl Rng,
) -> Result<LightCurve, Error> {
    observed(like, intrinsic(like, kind, process, slope, random)?, kind, process, random)
}

/// Noise of one `kind` at the times of `like`, about zero and without errors. `process` gives σ and τ, and the kernel
/// of the kinds that have one; `slope` is that of a power law.
pub(super) fn intrinsic(
    like: &LightCurve,
    kind: Noise,
    process: &Process,
    slope: f64,
    random: &mut impl Rng,
) -> Result<Vec<f64>, Error> {
    let sigma = process.scales().sigma();
    let tau = process.scales().tau();
    let mut values = match kind {
        Noise::White | Noise::Cauchy => vec![0.0; like.len()],
        Noise::PowerLaw => {
            from_spectrum(like, sigma, |omega| -0.5 * slope * (omega * tau).powi(2).ln_1p(), random)
        }
        Noise::GaussianKernel => from_spectrum(like, sigma, |omega| -0.5 * (omega * tau).powi(2), random),
        _ => process.draw(like.time(), random)?,
    };
    match kind {
        Noise::LogNormal => exponentiate(&mut values, sigma),
        Noise::Flares if random.random_bool(0.1) => add_flare(&mut values, like, sigma, random),
        Noise::Steps if random.random_bool(0.2) => add_step(&mut values, like, sigma, random),
        Noise::SingleEvents if random.random_bool(0.1) => add_event(&mut values, like, sigma, random),
        _ => {}
    }
    Ok(values)
}

/// `values` about the median of `like`, seen through its errors.
pub(super) fn observed(
    like: &LightCurve,
    mut values: Vec<f64>,
    kind: Noise,
    process: &Process,
    random: &mut impl Rng,
) -> Result<LightCurve, Error> {
    let centre = like.median();
    for (value, error) in values.iter_mut().zip(like.error()) {
        let has_heavy_tails = matches!(kind, Noise::Cauchy | Noise::DrwCauchy);
        let kick = if has_heavy_tails { (PI * (random.random::<f64>() - 0.5)).tan() } else { normal(random) };
        *value += centre + process.error_scale() * error * kick;
    }
    Ok(like.with_values(&values)?)
}

impl Noise {
    /// The kernel of the family that this kind is, if it is one kernel and nothing more.
    pub(super) fn kernel(self) -> Option<Kernel> {
        match self {
            Self::Drw | Self::DrwCauchy => Some(Kernel::Walk),
            Self::Oscillator => Some(Kernel::Ringing),
            Self::SmallErrors | Self::LargeErrors => Some(Kernel::Blend),
            _ => None,
        }
    }

    /// The true errors over the quoted ones.
    pub(super) fn error_scale(self) -> f64 {
        match self {
            Self::SmallErrors => 2.5,
            Self::LargeErrors => 0.2,
            _ => 1.0,
        }
    }
}

/// Gaussian noise of standard deviation `sigma` at the times of `like`, from the logarithm of its spectrum in ω.
///
/// It is drawn on an even grid that is much longer and finer than the curve, by the method of Timmer and König.
fn from_spectrum(
    like: &LightCurve,
    sigma: f64,
    log_power: impl Fn(f64) -> f64,
    random: &mut impl Rng,
) -> Vec<f64> {
    thread_local!(static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new()));
    let (size, spans) = SERIES;
    let lowest = TAU / (spans * like.span().max(f64::MIN_POSITIVE.sqrt()));

    // The spectrum is taken relative to its highest end, so that it cannot vanish everywhere. The constant and
    // the Nyquist frequency get nothing.
    let highest = log_power(lowest).max(log_power(lowest * (size / 2) as f64));
    let mut coefficients = vec![Complex::default(); size / 2 + 1];
    let mut variance = 0.0;
    for (k, coefficient) in coefficients.iter_mut().enumerate().take(size / 2).skip(1) {
        let power = (log_power(lowest * k as f64) - highest).exp();
        *coefficient = Complex::new(normal(random), normal(random)) * power.sqrt();
        variance += 4.0 * power;
    }
    let mut series = vec![0.0; size];
    let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size));
    transform.process(&mut coefficients, &mut series).expect("the lengths agree, and both ends are real");
    let at =
        |position: f64| sigma / variance.sqrt() * series[(position * size as f64 / spans).round() as usize];
    like.positions().into_iter().map(at).collect()
}

/// Makes Gaussian `values` of standard deviation `sigma` log-normal, with the same mean and deviation.
fn exponentiate(values: &mut [f64], sigma: f64) {
    let variance = LOG_WIDTH * LOG_WIDTH;
    for value in values {
        *value = sigma * (LOG_WIDTH * *value / sigma - 0.5 * variance).exp_m1() / variance.exp_m1().sqrt();
    }
}

/// A brightening in magnitudes that rises within months and fades as t^(−5/3), like a tidal disruption.
fn add_flare(values: &mut [f64], like: &LightCurve, sigma: f64, random: &mut impl Rng) {
    let peak = like.span() * random.random::<f64>();
    let height = 5.0 * sigma * (0.6 * normal(random)).exp();
    let rise = 50.0 * (0.5 * normal(random)).exp();
    let fall = 200.0 * (0.5 * normal(random)).exp();
    for (value, time) in values.iter_mut().zip(like.time()) {
        let since = time - like.time()[0] - peak;
        let level = if since < 0.0 {
            (-0.5 * (since / rise).powi(2)).exp()
        } else {
            (1.0 + since / fall).powf(-5.0 / 3.0)
        };
        *value -= height * level;
    }
}

/// A dip or a brightening with a Gaussian profile, about one of the curve's own times so that it is seen.
fn add_event(values: &mut [f64], like: &LightCurve, sigma: f64, random: &mut impl Rng) {
    let Some(&middle) = like.time().get((random.random::<f64>() * like.len() as f64) as usize) else {
        return;
    };
    let height = 10.0 * sigma * (0.5 * normal(random)).exp() * if random.random() { 1.0 } else { -1.0 };
    let width = 0.01 * like.span().max(f64::MIN_POSITIVE) * (0.5 * normal(random)).exp();
    for (value, time) in values.iter_mut().zip(like.time()) {
        *value += height * (-0.5 * ((time - middle) / width).powi(2)).exp();
    }
}

fn add_step(values: &mut [f64], like: &LightCurve, sigma: f64, random: &mut impl Rng) {
    let when: f64 = random.random();
    let size = sigma * normal(random);
    for (value, position) in values.iter_mut().zip(like.positions()) {
        *value += if position > when { size } else { 0.0 };
    }
}
