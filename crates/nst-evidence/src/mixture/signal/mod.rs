//! Z₁: the evidence for a template beside noise of the family, and the posterior of its frequency.

mod apart;

use std::f64::consts::LN_2;

use nst_gp::LightCurve;
use nst_linalg::Lanes;
use nst_templates::Panel;

use super::line::Tolerance;
use super::mesh::{Mesh, Precision, Spectrum};
use super::noises::Noises;
use super::plane::{Outline, Task};
use super::scan::{Scan, Scanned};
use super::subset::{Integrator, Subset};
use super::summary::{Part, SignalEvidence, describe};
use super::{FamilyPosterior, Mixture};
use crate::prior::CyclePrior;
use crate::probe::Probe;
use crate::quadrature::log_add;

/// These give ln B to about 0.01. A node here costs several sweeps, so they are wider than those of Z₀.
const TOLERANCE: [f64; 2] = [5e-4, 5e-3];
/// A component is not integrated if even the scan's bound on B gives it less than this share of the whole. It is taken
/// to have the B of the last one that was.
const NEGLIGIBLE: f64 = 1e-4;
/// This share is enough if its share without a signal is as small.
const MINOR: f64 = 3e-3;
/// Where no peak stands out, a kernel's two error scales give nearly the same B. So one takes the B of the other, its
/// *sibling*, if that leaves it less than this share of the whole. A B above one counts twice. More saves planes, and adds
/// about a tenth of itself to the error in ln B.
const LIKE_SIBLING: f64 = 0.02;
/// Where F is dear, an anchor draws so many atoms. A profile's peak has phases and widths too.
const DRAWN: Drawn = Drawn { for_trial: 8, apart: 56, for_rest: 160 };
const DRAWN_OF_PROFILE: Drawn = Drawn { for_trial: 48, apart: 128, for_rest: 384 };

struct Drawn {
    for_trial: usize,
    apart: usize,
    for_rest: usize,
}

/// Z₁ as it is being added up.
struct Integral<'a, 'm, 'p> {
    mixture: Mixture<'a>,
    null: &'a FamilyPosterior,
    integrator: Integrator<'a, 'm, 'p>,
    is_dear: bool,
    drawn: Drawn,
    parts: Vec<Part>,
    log_evidence: f64,
    /// Stands for the whole until the parts pass it.
    log_estimate: f64,
    tolerance: Tolerance,
}

impl Integral<'_, '_, '_> {
    fn log_whole(&self) -> f64 {
        self.log_evidence.max(self.log_estimate)
    }

    /// The same as ln B.
    fn log_bayes(&self) -> f64 {
        self.log_whole() - self.null.log_evidence()
    }

    /// Counts a component that is not integrated with the part at `place`.
    fn add_to_part(&mut self, place: usize, log_evidence: f64) {
        self.parts[place].log_evidence = log_add(self.parts[place].log_evidence, log_evidence);
        self.log_evidence = log_add(self.log_evidence, log_evidence);
    }

    /// Adds every component's integral over the `scanned` panels, which have no mode of their own.
    fn add_rest(&mut self, scanned: Spectrum) {
        let log_bound = self.integrator.mesh.log_bound(&scanned);
        let mut subset = Subset::new(scanned, self.drawn.for_rest);
        if self.is_dear {
            let precision = Precision::ShareOf(self.log_bayes());
            self.integrator.anchor(&mut subset, self.null.parts[0].noise(), precision);
        }
        self.add(subset, None, log_bound);
    }

    /// Adds every component's integral over the panels of `subset`. Each starts at `start`, or at its own mode
    /// without a signal. `log_bound` is the most that their part of B can be.
    fn add(&mut self, mut subset: Subset, start: Option<Outline>, mut log_bound: f64) {
        let first = self.parts.len();
        let components = self.mixture.prior.components();
        // Each integrated component's part of ln B.
        let mut log_factors: Vec<f64> = Vec::with_capacity(components.len());
        let mut log_best = f64::NEG_INFINITY;
        for alone in &self.null.parts {
            let component = alone.component;
            let log_share = alone.log_evidence + log_bound - self.log_whole();
            let log_share_alone = alone.log_evidence - self.null.log_evidence();
            let is_minor = log_share < NEGLIGIBLE.ln() || log_share.max(log_share_alone) < MINOR.ln();
            let is_sibling = |part: &Part| components[part.component].is_like(&components[component]);
            let sibling = self.parts[first..].iter().position(is_sibling);
            let serves = |&place: &usize| {
                let log_share = alone.log_evidence + log_factors[place] - self.log_whole();
                start.is_none()
                    && !self.is_dear
                    && log_share + log_factors[place].max(0.0) < LIKE_SIBLING.ln()
            };
            let last = log_factors.len().checked_sub(1).filter(|_| is_minor);
            if let Some(place) = last.or(sibling.filter(serves)) {
                self.add_to_part(first + place, alone.log_evidence + log_factors[place]);
                continue;
            }
            let log_weight = self.mixture.prior.probability(component).ln();
            let sibling = sibling.map(|place| self.parts[first + place].outcome.outline);
            let task = Task {
                prior: &components[component].prior,
                start: start.map_or(alone.outline, |start| sibling.unwrap_or(start)),
                cover: start.map(|_| [alone.outline.log_tau.origin; 2]),
                tolerance: self.tolerance,
                log_whole: self.log_whole() - log_weight,
            };
            let outcome = self.integrator.integrate(&mut subset, component, task);
            let log_evidence = outcome.log_sum + log_weight;
            if let Some(best) = outcome.spectrum().filter(|_| log_evidence > log_best) {
                subset.typical = best.clone();
                log_best = log_evidence;
            }
            let log_factor = log_evidence - alone.log_evidence;
            log_factors.push(log_factor);
            log_bound = log_bound.max(log_factor);
            self.log_evidence = log_add(self.log_evidence, log_evidence);
            self.parts.push(Part { component, log_evidence, outcome });
        }
    }
}

/// Integrates the template in `probe` over `panels` of frequency, and over the noise of `curve`.
pub(crate) fn signal_evidence(
    mixture: Mixture,
    curve: &LightCurve,
    null: &FamilyPosterior,
    prior: &CyclePrior,
    probe: &mut Probe,
    panels: &[Panel],
    lists_masses: bool,
) -> SignalEvidence {
    let series = mixture.series;
    let noises = Noises::new(mixture, curve, null, &probe.subject(), panels);
    let scan = Scan::new(prior, probe, panels, &noises, lists_masses);

    let strictness = mixture.strictness();
    let drawn = if probe.profiles().is_some() { DRAWN_OF_PROFILE } else { DRAWN };
    let mesh = Mesh::new(prior, probe, &scan, strictness);
    let mut integral = Integral {
        mixture,
        null,
        integrator: Integrator::new(mixture, mesh),
        is_dear: scan.is_dear,
        drawn,
        parts: Vec::with_capacity(2 * null.parts.len()),
        log_evidence: f64::NEG_INFINITY,
        log_estimate: null.log_evidence() + scan.log_sum - LN_2,
        tolerance: Tolerance::new(TOLERANCE).times(strictness),
    };
    let mut integrated = integral.add_peaks_apart(&scan, noises.probe_thetas);
    let rest: Vec<usize> = scan.heavy.iter().copied().filter(|place| !integrated.contains(place)).collect();
    let (tried, untried): (Vec<usize>, Vec<usize>) =
        rest.iter().partition(|&&place| integral.integrator.mesh.holds(place));
    let mut chosen = scan.thinned(series.instruction_set(), untried);
    chosen.extend(tried.into_iter().map(|place| (place, 0.0)));
    chosen.sort_by_key(|entry| entry.0);
    if !rest.is_empty() {
        let scanned = integral.integrator.mesh.scanned(chosen.iter().copied());
        integral.add_rest(scanned);
    }
    let mut heavy = [&integrated[..], &rest].concat();
    heavy.sort_unstable();
    integrated.extend(chosen.iter().map(|entry| entry.0));

    // The light panels have the scan's B at every θ.
    let light = || scan.panels.iter().enumerate().filter(|(place, _)| heavy.binary_search(place).is_err());
    let light_share: f64 = light().map(|(_, panel)| (panel.log_mass - scan.log_sum).exp()).sum();
    let log_evidence = log_add(integral.log_evidence, null.log_evidence() + scan.log_sum + light_share.ln());

    let mut evidence =
        describe(mixture, &integral.integrator.mesh, &integral.parts, &integrated, log_evidence);
    for (_, Scanned { sample, log_boost, .. }) in light().filter(|_| lists_masses) {
        let log_weights = prior.log_weights(series.instruction_set(), sample.panel);
        let share = |j: usize| {
            (0.5 * sample.scores[j] + log_weights[j] + log_boost + null.log_evidence() - log_evidence).exp()
        };
        evidence.masses.push((sample.panel, Lanes::from_fn(share)));
    }
    evidence
}
