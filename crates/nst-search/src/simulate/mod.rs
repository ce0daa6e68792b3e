//! Mock surveys: noise, and signals whose truth is known.

mod cadence;
mod noise;

use nst_evidence::{FamilyPrior, NoisePrior, PeriodPrior};
use nst_gp::{Drw, Kernel, LightCurve, Process, Quantity};
use nst_templates::{Shape, Waveform, stream};
use rand::{Rng, RngExt};
use serde::Serialize;

pub use cadence::Cadence;
pub use noise::Noise;
pub(crate) use noise::{choose, draw_process, draw_scales, gaussian_mock, mock};

use crate::error::require;
use crate::{Curve, Error, Survey};

/// Injected periods leave room for this many times the fewest cycles, which keeps them out of the taper's depths.
const ROOM: f64 = 1.1;
const MAX_CURVES: usize = 100_000_000;

/// The size of an injected signal: half the range of a sine or sawtooth, the height of a flare or transit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Amplitude {
    /// In the units of the values.
    Absolute(f64),
    /// In units of the curve's σ, or of its median error if its noise is white.
    Sigmas(f64),
}

/// How the periods of injected signals are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Periods {
    /// From the search's prior, taper included.
    Prior,
    /// From the prior's power law, up to P_cut/1.1: by default P = (T/2.2)·U^(3/11).
    PowerLaw,
    /// Uniformly in ln P, from this many days up to P_cut/1.1.
    LogUniform(f64),
    /// Always this many days.
    Fixed(f64),
}

/// A signal added to a curve: its waveform at the phase (t − t₁)/period, with t₁ the curve's first time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// In days.
    pub period: f64,
    /// One cycle.
    pub waveform: Waveform,
}

impl Signal {
    pub(crate) fn added_to(&self, curve: &LightCurve) -> Result<LightCurve, Error> {
        let wave = |time: f64| self.waveform.value((time - curve.time()[0]) / self.period);
        Ok(curve.with_values(&curve.rows().map(|row| row.value + wave(row.time)).collect::<Vec<_>>())?)
    }
}

impl Periods {
    pub(crate) fn validate(self) -> Result<(), Error> {
        if let Periods::Fixed(days) | Periods::LogUniform(days) = self {
            require(days > 0.0 && days.is_finite(), || {
                format!("a period must be a positive number of days, not {days}")
            })?;
        }
        Ok(())
    }

    /// A period for a curve of this span, or none if the curve is too short to be searched.
    pub(crate) fn draw(self, prior: &PeriodPrior, span: f64, random: &mut impl Rng) -> Option<f64> {
        let power_law = |low: f64, high: f64, index: f64, share: f64| {
            let ratio = (low / high).min(1.0);
            high * if index == 0.0 {
                ratio.powf(share)
            } else {
                (1.0 + share * (ratio.powf(index) - 1.0)).powf(1.0 / index)
            }
        };
        let longest = prior.longest(span);
        let index = prior.slope + 1.0;
        match self {
            Self::Fixed(period) => Some(period),
            _ if prior.cycles(span).is_err() => None,
            Self::PowerLaw => Some(power_law(prior.min_period, longest / ROOM, index, random.random())),
            Self::LogUniform(shortest) => Some(power_law(shortest, longest / ROOM, 0.0, random.random())),
            Self::Prior => (0..1000).find_map(|_| {
                let period = power_law(prior.min_period, longest, index, random.random());
                (random.random::<f64>() < prior.taper(span, period)).then_some(period)
            }),
        }
    }
}

/// The recipe of a mock survey.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The kind of noise.
    pub noise: Noise,
    /// Each curve's σ and τ are drawn from this.
    pub noise_prior: NoisePrior,
    /// What [`Noise::Family`] is drawn from. If there is none, every component is equally likely and has `noise_prior`.
    pub family: Option<FamilyPrior>,
    /// The slope of [`Noise::PowerLaw`], from 0 to 20. Default 2, which is the damped random walk.
    pub slope: f64,
    /// The share of the curves that get a signal, evenly spread through the survey.
    pub signal_fraction: f64,
    /// The signals' shape.
    pub shape: Shape,
    /// The signals' size.
    pub amplitude: Amplitude,
    /// The signals' periods.
    pub periods: Periods,
    /// The range and prior that `periods` refers to.
    pub period_prior: PeriodPrior,
    /// With a curve's name, this alone decides its draws.
    pub seed: u64,
}

impl Default for Simulation {
    fn default() -> Self {
        Self {
            noise: Noise::Drw,
            noise_prior: NoisePrior::paper(),
            family: None,
            slope: 2.0,
            signal_fraction: 0.0,
            shape: Shape::default(),
            amplitude: Amplitude::Sigmas(2.0),
            periods: Periods::PowerLaw,
            period_prior: PeriodPrior::default(),
            seed: 0,
        }
    }
}

/// Where a mock survey's times and errors come from.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Sampling<'a> {
    /// Drawn afresh for each curve.
    Cadence(Cadence),
    /// Those of a real survey's curves, taken in turn.
    Like(&'a dyn Survey),
}

/// What went into one mock curve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Truth {
    /// σ and τ, unless the noise is white.
    pub noise: Option<Drw>,
    /// The kernel and the error scale too, if the noise is of the family.
    pub process: Option<Process>,
    /// The signal, if there is one.
    pub signal: Option<Signal>,
    /// A quasar-like redshift, for trying out prior odds.
    pub redshift: f64,
}

/// A simulated survey. Curves are made when they are asked for, so it can be of any size.
pub struct MockSurvey<'a> {
    simulation: Simulation,
    sampling: Sampling<'a>,
    ids: Vec<String>,
}

impl<'a> MockSurvey<'a> {
    /// A survey of `curves` curves. Past the end of a real survey its cadences repeat, with `_2`, `_3`… on their ids.
    pub fn new(simulation: Simulation, sampling: Sampling<'a>, curves: usize) -> Result<Self, Error> {
        simulation.period_prior.validate()?;
        let fraction = simulation.signal_fraction;
        let (Amplitude::Absolute(size) | Amplitude::Sigmas(size)) = simulation.amplitude;
        require((0.0..=1.0).contains(&fraction), || {
            format!("the share of curves with a signal must be from 0 to 1, not {fraction}")
        })?;
        require(size >= 0.0 && size.is_finite(), || {
            format!("an amplitude must not be negative, but it is {size}")
        })?;
        require((1..=MAX_CURVES).contains(&curves), || {
            format!("the number of curves must be from 1 to {MAX_CURVES}, not {curves}")
        })?;
        require((0.0..=20.0).contains(&simulation.slope), || {
            format!("a power law's slope must be from 0 to 20, not {}", simulation.slope)
        })?;
        simulation.periods.validate()?;
        let digits = curves.to_string().len().max(4);
        let id = |index: usize| match sampling {
            Sampling::Cadence(_) => format!("mock{:0digits$}", index + 1),
            Sampling::Like(real) if index < real.size() => real.name(index).0.to_owned(),
            Sampling::Like(real) => {
                format!("{}_{}", real.name(index % real.size()).0, index / real.size() + 1)
            }
        };
        if matches!(sampling, Sampling::Like(real) if real.size() == 0) {
            return Err(Error::TooFewCurves { purpose: "a mock survey", minimum: 1, actual: 0 });
        }
        Ok(Self { simulation, sampling, ids: (0..curves).map(id).collect() })
    }

    /// The recipe.
    pub fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    /// A curve, and what went into it.
    pub fn generate(&self, index: usize) -> Result<(Curve, Truth), Error> {
        let quota = |count: usize| (count as f64 * self.simulation.signal_fraction + 1e-9).floor();
        self.generate_with(index, quota(index + 1) > quota(index))
    }

    /// From 0.2 to 3, most often near 1.6.
    pub(crate) fn redshift(&self, index: usize) -> f64 {
        let mut random = stream(self.simulation.seed, "redshift", &self.ids[index], 0);
        0.2 + 1.4 * (random.random::<f64>() + random.random::<f64>())
    }

    /// A curve with or without a signal as asked. The noise is the same either way.
    pub(crate) fn generate_with(&self, index: usize, has_signal: bool) -> Result<(Curve, Truth), Error> {
        let recipe = &self.simulation;
        let (id, band) = self.name(index);
        let mut random = stream(recipe.seed, &format!("simulate {band}"), id, 0);
        let (sampled, quantity) = match self.sampling {
            Sampling::Cadence(cadence) => (cadence.draw(&mut random)?, Quantity::Magnitude),
            Sampling::Like(real) => real.curve(index % real.size()).map(|curve| {
                (
                    curve.data.without_stray_times(),
                    if curve.is_in_magnitudes() { Quantity::Magnitude } else { Quantity::Flux },
                )
            })?,
        };
        let process = self.draw_noise(&mut random)?;
        let scales = Some(process.scales()).filter(|_| !matches!(recipe.noise, Noise::White | Noise::Cauchy));
        let mut data = mock(&sampled, recipe.noise, &process, recipe.slope, &mut random)?;

        let period =
            has_signal.then(|| recipe.periods.draw(&recipe.period_prior, data.span(), &mut random)).flatten();
        let signal = period.filter(|_| !data.is_empty()).map(|period| {
            let amplitude = match recipe.amplitude {
                Amplitude::Absolute(amplitude) => amplitude,
                Amplitude::Sigmas(sigmas) => {
                    sigmas * scales.map_or_else(|| data.median_error(), |scales| scales.sigma())
                }
            };
            Signal {
                period,
                waveform: Waveform::draw(
                    &recipe.shape,
                    amplitude,
                    quantity == Quantity::Magnitude,
                    &mut random,
                ),
            }
        });
        if let Some(signal) = &signal {
            data = signal.added_to(&data)?;
        }
        // Digits far below the errors would only make the files long.
        let scale = 10.0_f64.powi(4 - data.median_error().log10().floor().clamp(-300.0, 300.0) as i32);
        let data = data.with_values(
            &data.value().iter().map(|value| (value * scale).round() / scale).collect::<Vec<_>>(),
        )?;
        let curve = Curve { band: band.into(), quantity, ..Curve::new(id, data) };
        let process =
            Some(process).filter(|_| recipe.noise == Noise::Family || recipe.noise.kernel().is_some());
        Ok((curve, Truth { noise: scales, process, signal, redshift: self.redshift(index) }))
    }

    /// One curve's σ and τ, with its kernel and error scale. Kinds that are built on a walk get that.
    fn draw_noise(&self, random: &mut impl Rng) -> Result<Process, Error> {
        let recipe = &self.simulation;
        Ok(match (recipe.noise, &recipe.family) {
            (Noise::Family, Some(family)) => draw_process(family, random),
            (Noise::Family, None) => draw_process(&FamilyPrior::uniform(recipe.noise_prior), random),
            (kind, _) => Process::new(
                kind.kernel().unwrap_or(Kernel::Walk),
                draw_scales(&recipe.noise_prior, random),
                1.0,
            )?,
        })
    }
}

impl Survey for MockSurvey<'_> {
    fn size(&self) -> usize {
        self.ids.len()
    }

    fn name(&self, index: usize) -> (&str, &str) {
        match self.sampling {
            Sampling::Cadence(_) => (&self.ids[index], ""),
            Sampling::Like(real) => (&self.ids[index], real.name(index % real.size()).1),
        }
    }

    fn curve(&self, index: usize) -> Result<Curve, Error> {
        Ok(self.generate(index)?.0)
    }
}
