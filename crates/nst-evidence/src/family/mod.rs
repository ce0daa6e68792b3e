//! The sampled route: ln B under the noise family, with its error.
//!
//! ```text
//! Z₁ = Σ_components weight ∫ dθ p(θ) L₀(θ) F(θ),    F(θ) = ∫ p(ln f) B(f, θ) d ln f
//! ```
//!
//! Z₀ is the same with F = 1. Every curve goes through the same steps, which `docs/quadrature.md` explains:
//!
//! | Step | Files | What it does |
//! | --- | --- | --- |
//! | 1 | [`noise`] | Z₀, by a plane in θ for each component |
//! | 2 | [`scouts`], [`scan`] | Looks at every frequency, under the most probable noise and two quiet ones |
//! | 3 | [`modes`], [`foothold`], [`mesh`] | Gives the peaks that leave other noise behind a mode of their own, and resolves them under it |
//! | 4 | [`pilot`], [`planes`] | Finds where in θ each mode's mass lies, from a few of its atoms |
//! | 5 | [`packs`], [`pairs`], [`draw`] | Sums over atoms and θ: the heavy terms in full, and the light ones by a sample |
//! | 6 | [`pass`], and this file | Adds up the modes, and repeats from step 3, more finely, if the score is high or unsure |
//!
//! A *panel* is an interval of frequency with eight nodes, a *whitener* is the filter of one noise, and an *atom* is one term
//! of F.
//!
//! [`posterior`] then gives the posterior of the frequency. Every tolerance is a share of *the whole*, the evidence as far as
//! it is known, and comes from the [`Plan`].

mod draw;
mod foothold;
mod mesh;
mod modes;
mod noise;
mod packs;
mod pairs;
mod pass;
mod pilot;
mod planes;
mod posterior;
mod scan;
mod scouts;

use nst_gp::LightCurve;
use nst_linalg::Lanes;
use nst_templates::Panel;
use rayon::iter::repeat_n;
use rayon::prelude::*;

use self::mesh::Mesh;
pub use self::noise::null::{FamilyPosterior, NoiseNode};
use self::pass::Pass;
use self::scan::{Cells, Scan, log_mass_of_cells};
use self::scouts::Scouts;
use crate::logs::log_add;
use crate::mixture::{Mixture, Noise};
use crate::plan::{NOTABLE, Plan};
use crate::prior::CyclePrior;
use crate::signal::Probe;

/// A score that is still unsure after this many passes is unconverged. Over a wide range, where the last costs most, a low
/// score goes without it.
const MAX_PASSES: usize = 4;
/// A score's error is this many standard deviations of its samples, whose scatter tends to be overestimated. The rules in θ
/// and frequency add the second number times the accuracy, in quadrature.
const DEVIATIONS: f64 = 1.5;
const OF_RULES: f64 = 0.5;
/// Above this ln B, the error that is allowed grows in proportion.
const HUGE: f64 = 10.0;
/// Each of several subjects is judged against a part of their sum, with this logarithm less, since their errors add up.
const SHARED: f64 = 1.2;

/// The integral of one template: the mean of B over its subjects, of which a strict period has one.
pub(crate) struct Integral<'a> {
    pub(crate) terms: Vec<Term<'a>>,
    pub(crate) error: f64,
    pub(crate) is_converged: bool,
}

/// One subject, integrated.
pub(crate) struct Term<'a> {
    mixture: Mixture<'a>,
    scan: Scan,
    pass: Pass,
}

/// ln of the mean of B over `terms`, and its standard deviation.
fn mean(terms: &[Term]) -> [f64; 2] {
    let log_sum = terms.iter().map(Term::log_bayes).fold(f64::NEG_INFINITY, log_add);
    let variance = |term: &Term| (term.pass.scatter * (term.log_bayes() - log_sum).exp()).powi(2);
    [log_sum - (terms.len() as f64).ln(), terms.iter().map(variance).sum::<f64>().sqrt()]
}

impl<'a> Integral<'a> {
    /// Integrates the subjects in `probes` over frequency, and over the noise of `curve`, whose Z₀ is `null`.
    pub(crate) fn new(
        (mixture, curve, null): (Mixture<'a>, &LightCurve, &FamilyPosterior),
        (probes, prior): (&mut [Probe], &CyclePrior),
        wanted: Plan,
    ) -> Self {
        let error_of = |scatter: f64| (DEVIATIONS * scatter).hypot(OF_RULES * wanted.accuracy);
        let allowed = |log_bayes: f64| wanted.accuracy * (log_bayes / HUGE).max(1.0);
        let matters =
            |term: &Term, log_bayes: f64| term.log_bayes() > log_bayes + wanted.tolerances().tail.ln();

        let mut plan = wanted;
        let mut terms =
            Self::first_pass((mixture, null), Scouts::new(mixture, curve, null), (probes, prior), plan);
        let [mut log_bayes, mut scatter] = mean(&terms);
        let mut error = error_of(scatter);
        let log_sum = log_bayes + (terms.len() as f64).ln();
        let is_surprising = terms.iter().any(|term| term.pass.surprise(log_sum) > plan.tolerances().surprise);
        let mut is_settled = error <= allowed(log_bayes) && log_bayes <= NOTABLE && !is_surprising;
        let most_passes = |log_bayes: f64| MAX_PASSES - usize::from(wanted.is_wide() && log_bayes <= NOTABLE);
        let mut passes = 1;
        while !is_settled && passes < most_passes(log_bayes) && error.is_finite() {
            passes += 1;
            plan = plan.finer(error, allowed(log_bayes));
            let log_others =
                if terms.len() > 1 { log_bayes + (terms.len() as f64).ln() - SHARED } else { f64::MIN };
            let heavy = terms.par_iter_mut().zip(&mut *probes).filter(|(term, _)| matters(term, log_bayes));
            heavy.for_each(|(term, probe)| {
                let mut mesh = Mesh::new(probe, prior, plan.tolerances());
                let cells = term.scan.first_cells(&mut mesh);
                term.pass =
                    Pass::new((mixture, null), &mut mesh, (&term.scan, cells), log_others, Some(&term.pass));
            });

            // This pass aimed at half the error of the last, so half of their difference is its own.
            let last = log_bayes;
            [log_bayes, scatter] = mean(&terms);
            error = error_of(scatter).max(0.5 * (log_bayes - last).abs());
            is_settled = error <= allowed(log_bayes);
        }
        // A mode that is no number adds nothing to the score, but spoils the scatter.
        let has_met_a_limit = terms.iter().any(|term| matters(term, log_bayes) && term.pass.has_met_a_limit);
        Self { is_converged: is_settled && !has_met_a_limit && scatter.is_finite(), terms, error }
    }

    /// Scans every subject. Then integrates the most promising, and beside that the others.
    fn first_pass(
        (mixture, null): (Mixture<'a>, &FamilyPosterior),
        scouts: Scouts,
        (probes, prior): (&mut [Probe], &CyclePrior),
        plan: Plan,
    ) -> Vec<Term<'a>> {
        let count = probes.len();
        let scan = |(probe, scouts): (&mut Probe, Scouts)| {
            Scan::new(&mut Mesh::new(probe, prior, plan.tolerances()), scouts)
        };
        let scans: Vec<(Scan, Cells)> =
            probes.par_iter_mut().zip(repeat_n(scouts, count)).map(scan).collect();
        let guesses: Vec<f64> = scans.iter().map(|scan| log_mass_of_cells(&scan.1)).collect();
        let best = (0..count).max_by(|&a, &b| guesses[a].total_cmp(&guesses[b])).unwrap_or(0);
        let log_guess =
            if count > 1 { guesses.into_iter().fold(f64::NEG_INFINITY, log_add) } else { f64::MIN };

        let integrate = |(probe, (scan, cells)): (&mut Probe, (Scan, Cells)), log_sum: f64| {
            let mut mesh = Mesh::new(probe, prior, plan.tolerances());
            let pass = Pass::new((mixture, null), &mut mesh, (&scan, cells), log_sum - SHARED, None);
            Term { mixture, scan, pass }
        };
        let mut others: Vec<_> = probes.iter_mut().zip(scans).collect();
        let first = integrate(others.remove(best), log_guess);
        let log_sum = log_guess.max(first.log_bayes());
        let mut terms: Vec<Term> = others.into_par_iter().map(|other| integrate(other, log_sum)).collect();
        terms.insert(best, first);
        terms
    }
}

impl Term<'_> {
    pub(crate) fn log_bayes(&self) -> f64 {
        self.pass.log_bayes
    }

    /// The panels that were swept, in order, with each node's share of the posterior.
    pub(crate) fn swept(&self) -> Vec<(Panel, Lanes)> {
        posterior::joined(&self.pass, |share| share.masses.clone())
    }

    /// The same, with the frequencies that stand for the rest of the range.
    pub(crate) fn measured(&self) -> Vec<(Panel, Lanes)> {
        posterior::joined(&self.pass, |share| posterior::with_drawn(share.masses.clone(), &share.drawn))
    }

    /// The same, smooth enough to be drawn.
    pub(crate) fn smooth(&self, probe: &mut Probe, prior: &CyclePrior) -> Vec<(Panel, Lanes)> {
        let swept = &self.pass.swept;
        posterior::joined(&self.pass, |share| {
            posterior::smooth(self.mixture, (&self.scan, swept), share, probe, prior)
        })
    }

    /// The most probable noise in the mode that has the frequency `cycles`.
    pub(crate) fn noise_at(&self, cycles: f64) -> Option<Noise> {
        let holds = |(panel, _): &(Panel, Lanes)| (panel.low..=panel.high).contains(&cycles);
        let shares = &self.pass.shares;
        let share = shares.iter().find(|share| share.masses.iter().any(holds)).or(shares.first());
        share.map(|share| share.planes.noise)
    }
}
