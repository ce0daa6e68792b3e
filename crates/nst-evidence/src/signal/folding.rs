//! A brief profile under one noise, by [folding](Fold): rough scores at every width and phase, for one pass over the points.
//!
//! The fold needs the discount of each width, which changes slowly with frequency. That is measured against the exact
//! sweep, twice in each octave, and so is how far the fold then errs.

use std::sync::OnceLock;

use nst_linalg::{Fold, FoldNoise, KNOTS, LANES, Lanes, Places, Stencil, Whitener};
use nst_templates::{Shape, Variant};

use super::subject::Subject;

/// On fewer points the exact sweep costs little more.
const FEWEST_POINTS: usize = 150;
/// A width gets this many bins for each unit of its sharpness, which puts about ten across it.
const BINS: f64 = 32.0;
/// The fold serves for a width if its scores err by less than this share.
const TOLERABLE: f64 = 0.2;

/// Whether `shape` is folded on a curve of so many `points`.
pub(crate) fn suits(shape: &Shape, points: usize) -> bool {
    points >= FEWEST_POINTS && shape.excursion(true).is_some()
}

/// One for each variant of `shape`.
pub(super) fn stencils(shape: &Shape) -> Vec<Stencil> {
    let bins = |variant: &Variant| ((BINS * variant.sharpness) as usize).min(KNOTS);
    shape.variants().iter().map(|variant| Stencil::new(&variant.profile, bins(variant))).collect()
}

/// How the fold compares with the exact sweep, for one width at one frequency.
#[derive(Clone, Copy)]
pub(super) struct Gauge {
    pub(super) discount: f64,
    /// Σ |folded − exact|/Σ |exact|, over some drops in χ².
    error: f64,
}

impl Gauge {
    fn new(folded: &[Lanes], exact: &[Lanes]) -> Self {
        let pairs = || folded.iter().flat_map(|row| row.0).zip(exact.iter().flat_map(|row| row.0));
        let total: f64 = pairs().map(|pair| pair.1.abs()).sum();
        let discount = pairs().map(|pair| pair.0.abs()).sum::<f64>() / total;
        let error = pairs().map(|(folded, exact)| (folded / discount - exact).abs()).sum::<f64>() / total;
        if discount.is_normal() { Self { discount, error } } else { Self { discount: 1.0, error: 1.0 } }
    }

    /// Whether the fold may stand in for the exact sweep.
    pub(super) fn serves(self) -> bool {
        self.error < TOLERABLE
    }
}

/// One noise, ready to be folded at any frequency of one subject.
pub(super) struct Folding {
    whitener: Whitener,
    pub(super) noise: FoldNoise,
    /// Entry k has each width's gauge at 2^(k/2) cycles, once that is wanted.
    gauges: [OnceLock<Vec<Gauge>>; 2 * f32::MANTISSA_DIGITS as usize],
}

impl Folding {
    pub(super) fn new(whitener: &Whitener) -> Self {
        let gauges = std::array::from_fn(|_| OnceLock::new());
        Self { whitener: whitener.clone(), noise: FoldNoise::new(whitener), gauges }
    }

    pub(super) fn is_under(&self, whitener: &Whitener) -> bool {
        let mark = |whitener: &Whitener| [whitener.log_likelihood(), whitener.chi_square()].map(f64::to_bits);
        mark(&self.whitener) == mark(whitener)
    }

    /// The gauge of each of `stencils` at so many `cycles`, between those that are measured.
    pub(super) fn gauges(&self, subject: &Subject, stencils: &[Stencil], cycles: f64) -> Vec<Gauge> {
        let place = (2.0 * cycles.log2()).max(0.0).min((self.gauges.len() - 2) as f64);
        let [below, above] = [place as usize, place as usize + 1]
            .map(|k| self.gauges[k].get_or_init(|| self.measure(subject, stencils, (0.5 * k as f64).exp2())));
        let between = |(below, above): (&Gauge, &Gauge)| Gauge {
            discount: below.discount * (above.discount / below.discount).powf(place.fract()),
            error: below.error.max(above.error),
        };
        below.iter().zip(above).map(between).collect()
    }

    /// Scores sixteen phases of each width, in both ways.
    fn measure(&self, subject: &Subject, stencils: &[Stencil], cycles: f64) -> Vec<Gauge> {
        let Subject { template, positions, shape, isa, .. } = *subject;
        let mut phases = vec![Lanes::default(); positions.len()];
        template.phases(isa, positions, &Lanes::splat(cycles), &mut phases);
        let mut places = Places::default();
        places.fill(phases.iter().map(|phases| phases[0]));
        let mut fold = Fold::new(isa, stencils);
        fold.fill(&self.noise, &phases, 0);
        let gauge = |(stencil, variant): (&Stencil, &Variant)| {
            let [mut folded, mut exact] = [[Lanes::default(); 2]; 2];
            fold.slide((stencil, 1.0), None, &mut folded);
            variant.profile.scores(isa, &places, &self.whitener, &[0, KNOTS / LANES / 2], &mut exact);
            Gauge::new(&folded, &exact)
        };
        stencils.iter().zip(shape.variants()).map(gauge).collect()
    }
}
