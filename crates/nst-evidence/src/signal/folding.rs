//! A brief profile under one noise, by [folding](Fold): rough scores at every width and phase, for one pass over the points.
//!
//! The fold needs the discount of each width, which changes slowly with frequency. That is measured against the exact
//! sweep, twice in each octave, and so is how far the fold then errs.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use nst_linalg::{
    AmplitudePrior, Fold, FoldNoise, KNOTS, LANES, Lanes, PACES, Places, Spots, Stencil, Whitener,
};
use nst_templates::{Periodic, Shape, Variant};

use super::phase_grid::EVERY_ROW;
use super::subject::Subject;

/// On fewer points the exact sweep costs little more.
const FEWEST_POINTS: usize = 150;
/// A width gets this many bins for each unit of its sharpness, which puts about ten across it.
const BINS: f64 = 32.0;
/// The fold serves for a width if its scores err by less than this share.
const TOLERABLE: f64 = 0.2;
/// However well it does where it is measured, it is taken to err by this share. A tall peak is narrower than its bins.
const LEAST_ERROR: f64 = 0.06;
/// A search takes several noises by turns, so the latest are kept, as far as they hold this many points. Three always are.
const KEPT_POINTS: usize = 200_000;

/// Whether `shape` is folded on a curve of so many `points`.
pub(crate) fn suits(shape: &Shape, points: usize) -> bool {
    points >= FEWEST_POINTS && shape.excursion(true).is_some()
}

/// One for each variant of `shape`, with so many `bins` for each unit of its sharpness.
pub(super) fn stencils(shape: &Shape, bins: f64) -> Vec<Stencil> {
    let bins = |variant: &Variant| ((bins * variant.sharpness) as usize).min(KNOTS);
    shape.variants().iter().map(|variant| Stencil::new(&variant.profile, bins(variant))).collect()
}

/// How one width's fold is to be taken, at one frequency.
#[derive(Clone, Copy)]
struct Gauge {
    /// At each of the three paces.
    discounts: [f64; 3],
    /// The share by which its scores then err.
    error: f64,
}

/// A number for each width, at 2^(k/2) cycles in entry k. Each entry is measured when it is first wanted.
struct Curve([OnceLock<Vec<f64>>; 2 * f32::MANTISSA_DIGITS as usize]);

impl Curve {
    fn new() -> Self {
        Self(std::array::from_fn(|_| OnceLock::new()))
    }

    /// The entries on each side of so many `cycles`, and how far that is from the first to the second.
    fn around(&self, cycles: f64, measure: impl Fn(f64) -> Vec<f64>) -> ([&[f64]; 2], f64) {
        let place = (2.0 * cycles.log2()).max(0.0).min((self.0.len() - 2) as f64);
        let entry = |k: usize| &self.0[k].get_or_init(|| measure((0.5 * k as f64).exp2()))[..];
        ([entry(place as usize), entry(place as usize + 1)], place.fract())
    }
}

/// One noise, ready to be folded at any frequency of one subject.
pub(super) struct Folding {
    whitener: Whitener,
    pub(super) noise: FoldNoise,
    /// Those of the periodic template, whose pace is even.
    discounts: Curve,
    errors: Curve,
}

impl Folding {
    pub(super) fn new(whitener: &Whitener) -> Self {
        let noise = FoldNoise::new(whitener);
        Self { whitener: whitener.clone(), noise, discounts: Curve::new(), errors: Curve::new() }
    }

    fn is_under(&self, whitener: &Whitener) -> bool {
        let mark = |whitener: &Whitener| [whitener.log_likelihood(), whitener.chi_square()].map(f64::to_bits);
        mark(&self.whitener) == mark(whitener)
    }

    /// Each width's discounts at so many `cycles`.
    pub(super) fn discounts(&self, subject: &Subject, stencils: &[Stencil], cycles: f64) -> Vec<[f64; 3]> {
        let measure = |cycles: f64| {
            let undiscounted = vec![[1.0; 3]; stencils.len()];
            let pairs =
                self.compare(&Subject { template: &Periodic, ..*subject }, stencils, cycles, &undiscounted);
            let ratio =
                |pairs: &Vec<[f64; 2]>| total(pairs, |[folded, _]| folded) / total(pairs, |[_, exact]| exact);
            pairs.iter().map(ratio).map(|ratio| if ratio.is_normal() { ratio } else { 1.0 }).collect()
        };
        let paces = if subject.template.is_periodic() { [1.0; 3] } else { PACES };
        let entries = paces.map(|pace| self.discounts.around(pace * cycles, measure));
        let between =
            |k: usize| entries.map(|([below, above], past)| below[k] * (above[k] / below[k]).powf(past));
        (0..stencils.len()).map(between).collect()
    }

    fn gauges(&self, subject: &Subject, stencils: &[Stencil], cycles: f64) -> Vec<Gauge> {
        let measure = |cycles: f64| {
            let pairs = self.compare(subject, stencils, cycles, &self.discounts(subject, stencils, cycles));
            let error = |pairs: &Vec<[f64; 2]>| {
                total(pairs, |[folded, exact]| folded - exact) / total(pairs, |[_, exact]| exact)
            };
            pairs.iter().map(error).map(|error| error.min(1.0)).collect()
        };
        let ([below, above], _) = self.errors.around(cycles, measure);
        let gauge = |(k, discounts): (usize, [f64; 3])| Gauge {
            discounts,
            error: below[k].max(above[k]).max(LEAST_ERROR),
        };
        self.discounts(subject, stencils, cycles).into_iter().enumerate().map(gauge).collect()
    }

    /// For each width: sixteen drops in χ² by the fold and by the exact sweep, from the rows with the tallest peaks.
    ///
    /// Each pair is weighted by g, since a column that hardly touches the data has a drop as large as any other.
    fn compare(
        &self,
        subject: &Subject,
        stencils: &[Stencil],
        cycles: f64,
        discounts: &[[f64; 3]],
    ) -> Vec<Vec<[f64; 2]>> {
        let Subject { template, positions, shape, isa, .. } = *subject;
        let mut phases = vec![Lanes::default(); positions.len()];
        template.phases(isa, positions, &Lanes::splat(cycles), &mut phases);
        let mut places = Places::default();
        places.fill(phases.iter().map(|phases| phases[0]));
        let mut fold = Fold::new(isa, stencils);
        fold.fill(&self.noise, &Spots::new(isa, stencils, positions, &Lanes::splat(cycles), &phases), 0);
        let pairs = |((stencil, variant), &discounts): ((&Stencil, &Variant), &[f64; 3])| {
            let count = (stencil.bins() / LANES).min(EVERY_ROW.len());
            fold.slide(stencil, discounts, &EVERY_ROW[..count], count);
            let mut rows: Vec<(usize, [Lanes; 2])> = fold.products().enumerate().collect();
            let size = |[b, _]: &[Lanes; 2]| Lanes(b.map(|b| b * b)).sum();
            rows.sort_by(|a, b| size(&b.1).total_cmp(&size(&a.1)));
            rows.truncate(2);
            let delays: Vec<usize> = rows.iter().map(|row| row.0 * (KNOTS / LANES / count)).collect();
            let mut exact = [Lanes::default(); 2];
            variant.profile.scores(isa, &places, &self.whitener, &delays, &mut exact);
            let pairs = |((_, [b, g]), exact): ((usize, [Lanes; 2]), Lanes)| {
                (0..LANES).map(move |j| [b[j] * b[j].abs(), g[j] * exact[j]])
            };
            rows.into_iter().zip(exact).flat_map(pairs).collect()
        };
        stencils.iter().zip(shape.variants()).zip(discounts).map(pairs).collect()
    }
}

/// Σ |`term`|
fn total(pairs: &[[f64; 2]], term: impl Fn([f64; 2]) -> f64) -> f64 {
    pairs.iter().map(|&pair| term(pair).abs()).sum()
}

/// Folds one subject under any noise.
pub(super) struct Folder {
    pub(super) stencils: Vec<Stencil>,
    /// The latest first.
    foldings: Mutex<VecDeque<Arc<Folding>>>,
}

impl Folder {
    pub(super) fn new(shape: &Shape) -> Self {
        Self { stencils: stencils(shape, BINS), foldings: Mutex::default() }
    }

    pub(super) fn under(&self, subject: &Subject, whitener: &Whitener) -> Arc<Folding> {
        let mut foldings = self.foldings.lock().unwrap_or_else(PoisonError::into_inner);
        let known = foldings.iter().position(|folding| folding.is_under(whitener));
        let folding = known.and_then(|place| foldings.remove(place));
        let folding = folding.unwrap_or_else(|| Arc::new(Folding::new(whitener)));
        foldings.push_front(folding.clone());
        foldings.truncate((KEPT_POINTS / subject.positions.len()).clamp(3, 24));
        folding
    }

    /// The fold at so many `cycles`, whose `spots` are in one `lane`.
    pub(super) fn fold(
        &self,
        subject: &Subject,
        folding: &Folding,
        (spots, lane): (&Spots, usize),
        cycles: f64,
    ) -> Folded<'_> {
        let mut fold = Fold::new(subject.isa, &self.stencils);
        fold.fill(&folding.noise, spots, lane);
        Folded { fold, stencils: &self.stencils, gauges: folding.gauges(subject, &self.stencils, cycles) }
    }
}

/// The curve at one frequency, under one noise.
pub(super) struct Folded<'a> {
    fold: Fold,
    stencils: &'a [Stencil],
    gauges: Vec<Gauge>,
}

impl Folded<'_> {
    /// One `variant`'s [scores](Fold::slide), and the share by which they err. None if that is too much, or its bins too wide.
    pub(super) fn scores(
        &mut self,
        variant: usize,
        amplitude: Option<(&AmplitudePrior, Option<f64>)>,
        (rows, count): (&[usize], usize),
    ) -> Option<(Vec<Lanes>, f64)> {
        let (stencil, Gauge { discounts, error }) = (&self.stencils[variant], self.gauges[variant]);
        if error >= TOLERABLE || LANES * count > stencil.bins() {
            return None;
        }
        self.fold.slide(stencil, discounts, rows, count);
        let scores = self.fold.scores(amplitude);
        scores.iter().map(Lanes::sum).sum::<f64>().is_finite().then_some((scores, error))
    }
}
