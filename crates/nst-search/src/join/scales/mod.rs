//! Each band's level μ, amplitude A and jitter J, at the mode of their posterior if there is no signal.
//!
//! ```text
//! x_b(t) = μ_b + A_b·s(t) + N(0, e² + J_b²)
//! ```
//!
//! s is one damped random walk of unit variance. It only has to tell what the bands share from what they do not, so
//! its kernel matters little. J is how far a band strays from the others: by a change of colour, or by errors that
//! are too small. The mode is found by Fisher scoring, which also gives the posterior's widths.

mod likelihood;

use nst_gp::{LightCurve, Measurement};
use nst_linalg::{Covariance, Dense};

use super::Point;
use likelihood::{Expansion, Layout};

/// The jitter is at most this share of a band's scatter. With no limit it could stand for a star's whole pulsation.
const MOST_JITTER: f64 = 0.5;
/// Above this share, the band does not follow the others.
const DISAGREEING: f64 = 0.42;
/// The degrees of freedom of a ratio's prior. Its heavy tails let a band in other units go where its data say.
const FREEDOM: f64 = 4.0;
/// The prior's widths in the logarithms of the common amplitude and of τ: those of the wide noise prior.
const WIDE: [f64; 2] = [1.5, 2.0];
/// The precision of a level's prior, in units of the scatter. It only holds a band that has no points.
const LEVEL_PRECISION: f64 = 1e-6;
/// The fit ends when a step promises less log posterior than this, or after so many.
const SETTLED: f64 = 0.05;
const MAX_STEPS: usize = 40;
/// No step changes a logarithm by more than this.
const LONGEST_STEP: f64 = 1.5;

/// What is expected of a band before its data are seen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Expectation {
    /// ln of its amplitude over the object's common one.
    pub(crate) log_ratio: f64,
    /// The scale of that logarithm's Student's t distribution.
    pub(crate) spread: f64,
    /// Its jitter, as a share of its scatter.
    pub(crate) jitter: f64,
}

/// For a band of which no survey has told. Quasars' and stars' optical bands are within two spreads of each other.
pub(crate) const BROAD: Expectation = Expectation { log_ratio: 0.0, spread: 0.3, jitter: 0.1 };

/// The log odds of a jitter's `share` against its limit. They have a normal prior of unit width.
pub(crate) fn jitter_odds(share: f64) -> f64 {
    (share / (MOST_JITTER - share)).ln()
}

/// The inverse of [`jitter_odds`].
pub(crate) fn jitter_share(odds: f64) -> f64 {
    MOST_JITTER / (1.0 + (-odds).exp())
}

/// The weight that Student's t gives to a ratio that is so many `spreads` from its centre.
pub(crate) fn tail_weight(spreads: f64) -> f64 {
    (FREEDOM + 1.0) / (FREEDOM + spreads * spreads)
}

/// The posterior of one band.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    level: f64,
    log_amplitude: f64,
    /// The scatter that the jitter is a share of.
    scatter: f64,
    /// The variance of ln A against the other bands'.
    doubt: f64,
    /// How far ln A is from what was expected of it, and the variance of that.
    pub(crate) departure: [f64; 2],
    /// The [log odds](jitter_odds) of the jitter, and their variance.
    pub(crate) jitter: [f64; 2],
}

/// The posterior of all of an object's bands.
#[derive(Clone, Debug)]
pub(crate) struct Scales {
    pub(crate) bands: Vec<Scale>,
    /// ln of the amplitude that a band with a ratio of 1 is expected to have.
    log_common: f64,
}

/// Where the fit starts, and the units that it works in.
struct Start {
    medians: Vec<f64>,
    scatters: Vec<f64>,
    log_common: f64,
}

impl Start {
    fn new(points: &[Point], expected: &[Expectation]) -> Self {
        let mut rows: Vec<Vec<Measurement>> = vec![Vec::new(); expected.len()];
        points.iter().for_each(|point| rows[point.band].push(point.row));
        let own = |rows: Vec<Measurement>| LightCurve::with_offsets(&rows, Vec::new(), Default::default());
        let curves: Vec<LightCurve> = rows.into_iter().map(|rows| own(rows).unwrap_or_default()).collect();
        let freedom = |curve: &LightCurve| curve.len().saturating_sub(1) as f64;

        // What each band's scatter says of the common amplitude. A single point has only its error to go by.
        let opinion = |(curve, expected): (&LightCurve, &Expectation)| {
            let scatter = curve.standard_deviation().max(curve.median_error());
            if curve.is_empty() { 0.0 } else { scatter.ln() - expected.log_ratio }
        };
        let opinions: Vec<f64> = curves.iter().zip(expected).map(opinion).collect();
        let weights: Vec<f64> = curves.iter().map(|curve| freedom(curve) + 1e-9 * curve.len() as f64).collect();
        let weighted = opinions.iter().zip(&weights).map(|(opinion, weight)| opinion * weight);
        let log_common = weighted.sum::<f64>() / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);

        // A band is drawn towards that by four points' worth, but no further than chance could have moved it.
        let scatter = |band: usize| {
            let freedom = freedom(&curves[band]);
            let reach = 3.0 / freedom.sqrt();
            let pull = ((log_common - opinions[band]) * 4.0 / (4.0 + freedom)).clamp(-reach, reach);
            (opinions[band] + pull + expected[band].log_ratio).exp()
        };
        Self {
            medians: curves.iter().map(LightCurve::median).collect(),
            scatters: (0..curves.len()).map(scatter).collect(),
            log_common,
        }
    }
}

/// The log posterior of an object's parameters.
struct Posterior<'a> {
    layout: Layout,
    /// In units of each band's scatter, about its median.
    points: Vec<Point>,
    expected: &'a [Expectation],
    /// Each band's departure from its expectation where the fit starts.
    departures: Vec<f64>,
    log_tau: f64,
}

impl<'a> Posterior<'a> {
    fn new(points: &[Point], expected: &'a [Expectation], start: &Start) -> Self {
        let normalised = |point: &Point| {
            let scatter = start.scatters[point.band];
            let value = ((point.row.value - start.medians[point.band]) / scatter).clamp(-1e20, 1e20);
            let error = (point.row.error / scatter).clamp(1e-20, 1e20);
            Point { row: Measurement { value, error, ..point.row }, ..*point }
        };
        let departure = |(scatter, expected): (&f64, &Expectation)| scatter.ln() - expected.log_ratio - start.log_common;
        let span = points.last().map_or(0.0, |last| last.row.time - points[0].row.time);
        Self {
            layout: Layout { bands: expected.len() },
            points: points.iter().map(normalised).collect(),
            expected,
            departures: start.scatters.iter().zip(expected).map(departure).collect(),
            log_tau: if span.is_normal() { (span / 10.0).ln() } else { 0.0 },
        }
    }

    fn start(&self) -> Vec<f64> {
        let mut parameters = vec![0.0; self.layout.size()];
        for (band, expected) in self.expected.iter().enumerate() {
            parameters[self.layout.jitter(band)] = jitter_odds(expected.jitter);
        }
        parameters[self.layout.tau()] = self.log_tau;
        parameters
    }

    fn departure(&self, parameters: &[f64], band: usize) -> f64 {
        self.departures[band] + parameters[self.layout.amplitude(band)] - parameters[self.layout.common()]
    }

    fn expand(&self, parameters: &[f64]) -> Expansion {
        let layout = self.layout;
        let mut expansion = likelihood::expand(layout, &self.points, parameters);
        let mut add_normal = |place: usize, centre: f64, precision: f64| {
            let distance = parameters[place] - centre;
            expansion.value -= 0.5 * precision * distance * distance;
            expansion.add_pull(&[(place, 1.0)], distance, precision);
        };
        add_normal(layout.common(), 0.0, WIDE[0].powi(-2));
        add_normal(layout.tau(), self.log_tau, WIDE[1].powi(-2));
        for (band, expected) in self.expected.iter().enumerate() {
            add_normal(layout.level(band), 0.0, LEVEL_PRECISION);
            add_normal(layout.jitter(band), jitter_odds(expected.jitter), 1.0);
        }
        for (band, expected) in self.expected.iter().enumerate() {
            // Student's t: ln p = −½(ν + 1) ln(1 + z²/ν), which pulls as a normal does with its precision weighted.
            let departure = self.departure(parameters, band);
            let spreads = departure / expected.spread;
            expansion.value -= 0.5 * (FREEDOM + 1.0) * (spreads * spreads / FREEDOM).ln_1p();
            let direction = [(layout.amplitude(band), 1.0), (layout.common(), -1.0)];
            expansion.add_pull(&direction, departure, tail_weight(spreads) / expected.spread.powi(2));
        }
        expansion
    }

    /// The mode, and the information there if it can be factored.
    fn climb(&self) -> (Vec<f64>, Option<Dense>) {
        let mut parameters = self.start();
        let mut here = self.expand(&parameters);
        let mut information = here.factored();
        let mut length = 1.0_f64;
        for _ in 0..MAX_STEPS {
            let Some(step) = information.as_ref().and_then(|matrix| matrix.solve(&here.gradient).ok()) else { break };
            let promise = 0.5 * step.iter().zip(&here.gradient).map(|(a, b)| a * b).sum::<f64>();
            if length * promise < SETTLED {
                break;
            }
            let longest = step[self.layout.bands..].iter().fold(0.0_f64, |most, change| most.max(change.abs()));
            length = length.min(LONGEST_STEP / longest);
            let next: Vec<f64> = parameters.iter().zip(&step).map(|(at, change)| at + length * change).collect();
            let there = self.expand(&next);
            if there.value > here.value {
                parameters = next;
                here = there;
                information = here.factored();
                length = 1.0;
            } else {
                length *= 0.4;
            }
        }
        (parameters, information)
    }
}

impl Scales {
    /// Fits `points`, which are in order of time, with one expectation for each band.
    pub(super) fn fit(points: &[Point], expected: &[Expectation]) -> Self {
        let start = Start::new(points, expected);
        let posterior = Posterior::new(points, expected, &start);
        let layout = posterior.layout;
        let (mode, information) = posterior.climb();

        // The variance of uᵀθ is uᵀI⁻¹u.
        let variance = |mut direction: Vec<f64>| {
            let Some(information) = &information else { return 0.0 };
            information.whiten(&mut direction);
            direction.iter().map(|entry| entry * entry).sum()
        };
        let beside = |place: usize, mut others: Vec<f64>| {
            others[place] += 1.0;
            variance(others)
        };
        let nothing = vec![0.0; layout.size()];
        let mut less_common = nothing.clone();
        less_common[layout.common()] = -1.0;
        let mut less_mean = nothing.clone();
        points.iter().for_each(|point| less_mean[layout.amplitude(point.band)] -= 1.0 / points.len() as f64);

        let scale = |band: usize| Scale {
            level: start.medians[band] + start.scatters[band] * mode[layout.level(band)],
            log_amplitude: start.scatters[band].ln() + mode[layout.amplitude(band)],
            scatter: start.scatters[band],
            doubt: beside(layout.amplitude(band), less_mean.clone()),
            departure: [posterior.departure(&mode, band), beside(layout.amplitude(band), less_common.clone())],
            jitter: [mode[layout.jitter(band)], beside(layout.jitter(band), nothing.clone())],
        };
        Self { bands: (0..layout.bands).map(scale).collect(), log_common: start.log_common + mode[layout.common()] }
    }

    /// A band's amplitude over that of the `reference`. If the object lacks that, it is as the others imply.
    pub(super) fn ratio(&self, band: usize, reference: Option<usize>) -> f64 {
        let log_unit = reference.map_or(self.log_common, |reference| self.bands[reference].log_amplitude);
        (self.bands[band].log_amplitude - log_unit).exp()
    }

    /// The level at which [`scaled`](Self::scaled) puts every band.
    fn level(&self, reference: Option<usize>) -> f64 {
        self.bands[reference.unwrap_or(0)].level
    }

    /// `points` in the units of the `reference`, and at its level.
    ///
    /// Each error takes in its band's jitter, and what a wrong ratio would add to a typical point.
    pub(super) fn scaled(&self, points: &[Point], reference: Option<usize>) -> Vec<Point> {
        static DOUBT: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| super::knob("K_DOUBT", 1.0));
        static JIT: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| super::knob("K_JIT", 1.0));
        let level = self.level(reference);
        let describe = |(band, scale): (usize, &Scale)| {
            let added = scale.scatter * (*JIT * jitter_share(scale.jitter[0])).hypot(*DOUBT * scale.doubt.sqrt());
            (scale.level, self.ratio(band, reference), added)
        };
        let bands: Vec<(f64, f64, f64)> = self.bands.iter().enumerate().map(describe).collect();
        let scaled = |point: &Point| {
            let (own_level, ratio, added) = bands[point.band];
            let value = level + (point.row.value - own_level) / ratio;
            let error = point.row.error.hypot(added) / ratio;
            Point { row: Measurement { value, error, ..point.row }, ..*point }
        };
        points.iter().map(scaled).collect()
    }

    /// The inverse of [`scaled`](Self::scaled), for one `value` of a band.
    pub(super) fn unscaled(&self, band: usize, value: f64, reference: Option<usize>) -> f64 {
        self.bands[band].level + (value - self.level(reference)) * self.ratio(band, reference)
    }

    /// Whether some band hardly follows the others.
    pub(super) fn disagree(&self) -> bool {
        self.bands.iter().any(|scale| jitter_share(scale.jitter[0]) > DISAGREEING)
    }
}
