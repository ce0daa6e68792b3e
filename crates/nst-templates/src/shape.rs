//! What a signal looks like over one cycle. Any shape u takes any template's phase: u(Φ(t) − φ).

use std::f64::consts::{PI, TAU};
use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use nst_linalg::{KNOTS, MAX_HARMONICS, Profile};
use serde::{Deserialize, Serialize};

use crate::Error;

/// The share of a cycle that a sawtooth's fast edge takes, and the full widths at half height of the others.
const SAWTOOTH_WIDTHS: [f64; 3] = [0.03, 0.08, 0.2];
const FLARE_WIDTHS: [f64; 3] = [0.05, 0.1, 0.2];
const TRANSIT_WIDTHS: [f64; 3] = [0.08, 0.14, 0.24];
/// A transit may also have each of these widths, where it would hold at least the second number of points.
const NARROW_TRANSITS: [f64; 3] = [0.04, 0.02, 0.01];
const FEWEST_IN_TRANSIT: f64 = 3.5;
/// A profile has nearly all its power in this many harmonics for each unit of sharpness. No more are listed than the second.
const HARMONICS_FOR_SHARPNESS: f64 = 1.5;
const MOST_POWERS: usize = 64;
const MAX_POINTS: usize = 100_000;
/// An oscillation is equally likely to have each of these qualities. One of less is noise.
const QUALITIES: [f64; 4] = [3.0, 10.0, 30.0, 100.0];

/// Which signs a shape's amplitude may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Polarity {
    /// Both.
    Either,
    /// Positive, in the values as they are.
    AsGiven,
    /// The one that makes the object brighter.
    Brighter,
    /// The one that makes it fainter.
    Fainter,
}

impl Polarity {
    /// The amplitude's sign in magnitudes, or in fluxes. None if it is free.
    pub fn sign(self, magnitudes: bool) -> Option<f64> {
        match self {
            Self::Either => None,
            Self::AsGiven => Some(1.0),
            Self::Brighter | Self::Fainter => {
                Some(if (self == Self::Brighter) == magnitudes { -1.0 } else { 1.0 })
            }
        }
    }
}

/// A shape at one of its widths.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variant {
    /// In cycles. None for a shape from a table.
    pub width: Option<f64>,
    /// One cycle, with its feature at phase zero.
    pub profile: Profile,
    /// How much faster than a sine it decorrelates under a shift of phase.
    pub sharpness: f64,
    skewness: f64,
}

impl Variant {
    fn new(width: Option<f64>, value: impl Fn(f64) -> f64) -> Self {
        let profile = Profile::from_fn(value);
        let mean = |of: &dyn Fn(f64) -> f64| {
            (0..KNOTS).map(|knot| of(knot as f64 / KNOTS as f64)).sum::<f64>() / KNOTS as f64
        };
        let centre = mean(&|phase| profile.value(phase));
        let moment = |power: i32| mean(&|phase| (profile.value(phase) - centre).powi(power));
        // A jump has no finite slope, so slopes are taken over a 128th of a cycle.
        let slope =
            mean(&|phase| (128.0 * (profile.value(phase + 1.0 / 128.0) - profile.value(phase))).powi(2));
        Self {
            width,
            sharpness: ((slope / moment(2)).sqrt() / TAU).max(1.0),
            skewness: moment(3) / moment(2).powf(1.5),
            profile,
        }
    }

    /// The share of its variance that one harmonic holds.
    fn power(&self, harmonic: usize) -> f64 {
        const SAMPLES: usize = 256;
        let mut sums = [0.0; 4];
        for phase in (0..SAMPLES).map(|k| k as f64 / SAMPLES as f64) {
            let value = self.profile.value(phase);
            let (sin, cos) = (TAU * harmonic as f64 * phase).sin_cos();
            let terms = [value * sin, value * cos, value, value * value];
            sums = std::array::from_fn(|k| sums[k] + terms[k] / SAMPLES as f64);
        }
        let [sine, cosine, mean, square] = sums;
        2.0 * (sine * sine + cosine * cosine) / (square - mean * mean).max(f64::MIN_POSITIVE)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Description {
    Name(String),
    Table { phase_and_value: Vec<[f64; 2]> },
}

/// A sine, several harmonics, a profile with one amplitude, or a sine whose phase drifts. Cloning it is cheap.
///
/// ```
/// use nst_templates::Shape;
///
/// assert_eq!("harmonics:3".parse::<Shape>()?.harmonics(), 3);
/// let spike = Shape::from_table(&[[0.0, 0.0], [0.4, 0.0], [0.5, 1.0], [0.6, 0.0]])?;
/// assert!(spike.sharpness() > 2.0);
/// # Ok::<(), nst_templates::Error>(())
/// ```
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Description", into = "Description")]
pub struct Shape {
    description: Arc<Description>,
    harmonics: usize,
    variants: Arc<[Variant]>,
    /// The variants that only many points can show, widest first.
    narrow: Arc<[Variant]>,
    polarity: Polarity,
    qualities: Arc<[f64]>,
    /// Made when first asked for.
    powers: Powers,
}

/// The harmonics' powers follow from the other fields, so they never tell two shapes apart.
#[derive(Clone, Default)]
struct Powers(Arc<OnceLock<Vec<f32>>>);

impl PartialEq for Powers {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The distance from phase zero, in half widths, made smooth where the cycle closes.
fn half_widths(phase: f64, width: f64) -> f64 {
    (PI * phase).sin().abs() / (0.5 * PI * width).sin()
}

/// From −1 to 1 across the fast edge, and slowly back.
fn sawtooth(phase: f64, width: f64) -> f64 {
    let offset = phase - phase.round();
    offset.signum() * (offset.abs() / (0.5 * width)).min((0.5 - offset.abs()) / (0.5 - 0.5 * width))
}

/// A peak with wings, like a lensing event.
fn flare(phase: f64, width: f64) -> f64 {
    (1.0 + (2.0_f64.sqrt() - 1.0) * half_widths(phase, width).powi(2)).powi(-2)
}

/// A flat floor between steep sides.
fn transit(phase: f64, width: f64) -> f64 {
    1.0 / (1.0 + half_widths(phase, width).powi(6))
}

impl Shape {
    fn named(name: &str, harmonics: usize, variants: Vec<Variant>, polarity: Polarity) -> Self {
        Self {
            description: Arc::new(Description::Name(name.into())),
            harmonics,
            variants: variants.into(),
            narrow: Arc::default(),
            polarity,
            qualities: Arc::default(),
            powers: Powers::default(),
        }
    }

    /// The shape that is linear between these pairs of phase (0 to 1) and value. Its amplitude is positive.
    pub fn from_table(points: &[[f64; 2]]) -> Result<Self, Error> {
        let mut sorted = points.to_vec();
        sorted.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let is_valid = sorted.iter().all(|[phase, value]| (0.0..=1.0).contains(phase) && value.abs() < 1e30);
        if !is_valid || !(1..=MAX_POINTS).contains(&sorted.len()) {
            return Err(Error::ShapeTable);
        }
        let first = sorted[0];
        let last = sorted[sorted.len() - 1];
        let closed = [&[[last[0] - 1.0, last[1]]], &sorted[..], &[[first[0] + 1.0, first[1]]]].concat();
        let variant = Variant::new(None, |phase| {
            let after = closed.partition_point(|point| point[0] <= phase);
            let a = closed[after - 1];
            let b = closed[after];
            a[1] + (b[1] - a[1]) * (phase - a[0]) / (b[0] - a[0])
        });
        if sorted.iter().all(|point| point[1] == first[1]) || !variant.skewness.is_finite() {
            return Err(Error::ShapeTable);
        }
        Ok(Self {
            description: Arc::new(Description::Table { phase_and_value: sorted }),
            harmonics: 0,
            variants: [variant].into(),
            narrow: Arc::default(),
            polarity: Polarity::AsGiven,
            qualities: Arc::default(),
            powers: Powers::default(),
        })
    }

    /// `qpo`: a damped oscillator, whose amplitude and phase drift. Where no drift can be shown, it is taken for a sine.
    pub fn quasi_periodic() -> Self {
        Self { qualities: QUALITIES.into(), ..Self::named("qpo", 1, Vec::new(), Polarity::Either) }
    }

    /// The same with one known `quality`, which must be above ½.
    pub fn of_quality(quality: f64) -> Result<Self, Error> {
        if !(quality > 0.5 && quality.is_finite()) {
            return Err(Error::Quality(quality));
        }
        let named = Self::named(&format!("qpo:{quality}"), 1, Vec::new(), Polarity::Either);
        Ok(Self { qualities: [quality].into(), ..named })
    }

    /// The qualities Q of an oscillation, all equally likely. It keeps its phase for about Q/π cycles. A strict period has none.
    pub fn qualities(&self) -> &[f64] {
        &self.qualities
    }

    /// Whether its phase drifts.
    pub fn is_quasi_periodic(&self) -> bool {
        !self.qualities.is_empty()
    }

    /// Whether it is `transit`.
    pub fn is_transit(&self) -> bool {
        self.polarity == Polarity::Fainter
    }

    /// The number of sines with amplitudes of their own, or zero for a shape with one amplitude.
    pub fn harmonics(&self) -> usize {
        self.harmonics
    }

    /// The widths of a shape with one amplitude, all equally likely.
    pub fn variants(&self) -> &[Variant] {
        &self.variants
    }

    /// The shape with every width that a curve of so many `points` can show. A transit's go down to 0.01 of a cycle.
    #[must_use]
    pub fn for_points(&self, points: usize) -> Self {
        let is_shown = |variant: &&Variant| variant.width.unwrap_or(0.0) * points as f64 >= FEWEST_IN_TRANSIT;
        if !self.narrow.iter().any(|variant| is_shown(&variant)) {
            return self.clone();
        }
        let variants = self.variants.iter().chain(self.narrow.iter().filter(is_shown)).cloned().collect();
        Self { variants, narrow: Arc::default(), powers: Powers::default(), ..self.clone() }
    }

    /// Which signs the amplitude may take.
    pub fn polarity(&self) -> Polarity {
        self.polarity
    }

    /// How much finer than a sine's its grids of frequency must be.
    pub fn sharpness(&self) -> f64 {
        self.variants.iter().map(|variant| variant.sharpness).fold(self.harmonics as f64, f64::max)
    }

    /// The variance of each harmonic's amplitudes, over that of a sine's, as far as they hold much of the shape.
    pub fn powers(&self) -> &[f32] {
        self.powers.0.get_or_init(|| {
            if self.harmonics > 0 {
                return (1..=self.harmonics).map(|k| 1.0 / (k * k) as f32).collect();
            }
            let count = ((HARMONICS_FOR_SHARPNESS * self.sharpness()).ceil() as usize).min(MOST_POWERS);
            let mean = |k: usize| {
                self.variants.iter().map(|variant| variant.power(k)).sum::<f64>() / self.variants.len() as f64
            };
            (1..=count).map(|k| mean(k) as f32).collect()
        })
    }

    /// If the shape is mostly flat with brief excursions, which look like outliers: their sign.
    pub fn excursion(&self, magnitudes: bool) -> Option<f64> {
        let skewness = self.variants.first()?.skewness;
        self.polarity.sign(magnitudes).filter(|_| skewness.abs() > 1.0).map(|sign| sign * skewness.signum())
    }

    /// The names of the fitted parameters that a sine does not have.
    pub fn parameter_names(&self) -> Vec<String> {
        let mut names: Vec<String> =
            (2..=self.harmonics).flat_map(|k| [format!("amplitude_{k}"), format!("phase_{k}")]).collect();
        names.extend(self.variants.first().and_then(|variant| variant.width).map(|_| "width".into()));
        names.extend((self.harmonics == 0 && self.polarity != Polarity::AsGiven).then(|| "direction".into()));
        names.extend(self.qualities.first().into_iter().flat_map(|_| ["quality".into(), "rms".into()]));
        names
    }
}

impl Default for Shape {
    fn default() -> Self {
        Self::named("sine", 1, Vec::new(), Polarity::Either)
    }
}

impl FromStr for Shape {
    type Err = Error;

    /// `sine`, `harmonics:K`, `sawtooth`, `flare`, `transit`, `qpo` or `qpo:Q`.
    fn from_str(name: &str) -> Result<Self, Error> {
        if let Some(quality) = name.strip_prefix("qpo:").and_then(|quality| quality.parse().ok()) {
            return Self::of_quality(quality);
        }
        let profiles = |widths: [f64; 3], value: fn(f64, f64) -> f64, polarity: Polarity| {
            Self::named(
                name,
                0,
                widths.map(|width| Variant::new(Some(width), |phase| value(phase, width))).into(),
                polarity,
            )
        };
        match (name, name.strip_prefix("harmonics:").and_then(|count| count.parse().ok())) {
            ("sine", _) => Ok(Self::default()),
            ("qpo", _) => Ok(Self::quasi_periodic()),
            ("sawtooth", _) => Ok(profiles(SAWTOOTH_WIDTHS, sawtooth, Polarity::Either)),
            ("flare", _) => Ok(profiles(FLARE_WIDTHS, flare, Polarity::Brighter)),
            ("transit", _) => Ok(Self {
                narrow: profiles(NARROW_TRANSITS, transit, Polarity::Fainter).variants,
                ..profiles(TRANSIT_WIDTHS, transit, Polarity::Fainter)
            }),
            (_, Some(count @ 1..=MAX_HARMONICS)) => {
                Ok(Self::named(name, count, Vec::new(), Polarity::Either))
            }
            _ => Err(Error::ShapeName(name.into())),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(if let Description::Name(name) = &*self.description { name } else { "table" })
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.description.fmt(formatter)
    }
}

impl TryFrom<Description> for Shape {
    type Error = Error;
    fn try_from(description: Description) -> Result<Self, Error> {
        match description {
            Description::Name(name) => name.parse(),
            Description::Table { phase_and_value } => Self::from_table(&phase_and_value),
        }
    }
}

impl From<Shape> for Description {
    fn from(shape: Shape) -> Self {
        Arc::unwrap_or_clone(shape.description)
    }
}
