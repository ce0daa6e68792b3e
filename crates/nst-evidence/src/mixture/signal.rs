//! Z₁: the evidence for a template beside noise of the family, and the posterior of its frequency.

use std::cmp::Ordering;
use std::f64::consts::LN_2;
use std::ops::Range;

use nst_gp::{Kernel, LightCurve};
use nst_linalg::{Factors, LANES, Lanes, NoiseForm, Series, Whitener};
use nst_templates::Panel;

use super::line::{Sample, Tolerance};
use super::mesh::{Mesh, Spectrum};
use super::null::{self, most_probable};
use super::plane::{Integrand, Outline, Plane, Task, Tile};
use super::scan::{Candidate, Scan};
use super::{FamilyPosterior, Mixture};
use crate::peak::Peak;
use crate::period_posterior::{PeriodNode, heaviest_peak};
use crate::prior::{CyclePrior, scatter};
use crate::probe::Probe;
use crate::quadrature::log_add;

const TOLERANCE: Tolerance = Tolerance { node: 5e-4, step: 5e-3 };
/// The tolerances suit a posterior of the noise that is spread over this many nodes.
const USUAL_NODES: f64 = 70.0;
/// A trial of a candidate only locates its peak in θ.
const FOR_TRIAL: Tolerance = Tolerance { node: 10.0, step: 1.0 };
/// The probe noises are walks with these σ, over the curve's standard deviation, and τ, over its span. A signal
/// may leave slow wandering behind, or nearly white noise.
const PROBE_NOISES: [[f64; 2]; 2] = [[0.5, 0.5], [0.3, 0.01]];
/// A candidate is integrated apart if other noise raises its B by this factor, to this share of the whole.
const MOVED: f64 = 2.0;
const APART: f64 = 1e-3;
/// A component is left out of an integral if even the scan's bound on B gives it less than this share of the whole.
const NEGLIGIBLE: f64 = 1e-4;

/// The outcome for one template.
pub(crate) struct SignalEvidence {
    pub(crate) log_evidence: f64,
    /// The top of the peak in frequency that has the most mass.
    pub(crate) peak: Peak,
    /// The most probable component beside that peak, and its θ there.
    pub(crate) component: usize,
    pub(crate) theta: [f64; 2],
    /// Every panel with each node's share of the posterior, if they were asked for.
    pub(crate) masses: Vec<(Panel, Lanes)>,
}

/// L₀(θ) times the heavy panels' part of F(θ), under one component after another.
struct Signal<'a, 'm, 'p> {
    series: &'a Series,
    form: NoiseForm,
    mesh: Mesh<'m, 'p>,
    /// The tile in `factors`.
    tile: Option<Tile>,
    factors: Factors,
    whitener: Whitener,
}

impl Integrand for Signal<'_, '_, '_> {
    type State = Spectrum;

    fn measure(&mut self, tile: Tile, lane: usize, log_whole: f64, near: &Spectrum) -> Sample<Spectrum> {
        if self.tile.replace(tile) != Some(tile) {
            self.series.factor(&self.form, &tile.log_sigma(), &Lanes::splat(tile.log_tau), &mut self.factors);
        }
        self.factors.extract(self.series, lane, &mut self.whitener);
        let log_likelihood = self.whitener.log_likelihood();
        let spectrum = self.mesh.integrate(&self.whitener, near, log_whole - log_likelihood);
        Sample { log_value: log_likelihood + spectrum.log_sum, state: spectrum }
    }
}

/// One component's part of the evidence, from some of the panels.
struct Part {
    component: usize,
    log_evidence: f64,
    plane: Plane<Spectrum>,
}

/// A candidate, and what its trial under one component found.
struct Trial {
    panels: Range<usize>,
    outline: Outline,
    spectrum: Spectrum,
    /// Its part of B under that component. The others are hoped to gain as much.
    log_bayes: f64,
}

/// Z₁ as it is being added up.
struct Integral<'a, 'm, 'p> {
    mixture: Mixture<'a>,
    null: &'a FamilyPosterior,
    signal: Signal<'a, 'm, 'p>,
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

    fn plane(&mut self, component: usize, task: &Task, seed: &Spectrum) -> Plane<Spectrum> {
        self.signal.form = self.mixture.form(component);
        self.signal.tile = None;
        Plane::integrate(task, seed, &mut self.signal)
    }

    /// Climbs a candidate's own posterior of θ under the prior's heaviest component, from the noise that named it.
    /// None unless that raises its B by much.
    fn try_out(
        &mut self,
        panels: Range<usize>,
        scanned: &Spectrum,
        start: Option<[f64; 2]>,
    ) -> Option<Trial> {
        let components = self.mixture.prior.components();
        let preference = |part: &&null::Part| {
            (components[part.component].weight, components[part.component].kernel == Kernel::Walk)
        };
        let alone = self
            .null
            .parts
            .iter()
            .max_by(|a, b| preference(a).partial_cmp(&preference(b)).unwrap_or(Ordering::Equal))?;
        let start = start.map_or(alone.outline, |theta| alone.outline.moved_to(theta));
        let prior = &components[alone.component].prior;
        let log_null = alone.log_evidence - self.mixture.prior.probability(alone.component).ln();
        let log_whole = log_null + self.log_whole() - self.null.log_evidence();
        let cover = Some([alone.outline.log_tau.origin; 2]);
        let task = Task { prior, start, cover, tolerance: FOR_TRIAL, log_whole };
        let plane = self.plane(alone.component, &task, scanned);

        let log_bayes = plane.log_sum() - log_null;
        let has_moved = log_bayes > scanned.log_sum + MOVED.ln();
        let spectrum = plane.best_state().filter(|_| has_moved)?.clone();
        Some(Trial { panels, outline: plane.outline(), spectrum, log_bayes })
    }

    /// Adds every component's integral over the panels of `seed`. Each starts at `start`, or at its own mode
    /// without a signal. `log_bound` is the most that their part of F can be at that mode.
    fn add(&mut self, mut seed: Spectrum, start: Option<Outline>, log_bound: f64) {
        let first = self.parts.len();
        let components = self.mixture.prior.components();
        let mut log_best = f64::NEG_INFINITY;
        for alone in &self.null.parts {
            let component = alone.component;
            if self.parts.len() > first && alone.log_evidence + log_bound < self.log_whole() + NEGLIGIBLE.ln()
            {
                continue;
            }
            let log_weight = self.mixture.prior.probability(component).ln();
            let is_sibling = |part: &&Part| components[part.component].kernel == components[component].kernel;
            let sibling = self.parts[first..].iter().find(is_sibling).map(|part| part.plane.outline());
            let task = Task {
                prior: &components[component].prior,
                start: start.map_or(alone.outline, |start| sibling.unwrap_or(start)),
                cover: start.map(|_| [alone.outline.log_tau.origin; 2]),
                tolerance: self.tolerance,
                log_whole: self.log_whole() - log_weight,
            };
            let plane = self.plane(component, &task, &seed);
            let log_evidence = plane.log_sum() + log_weight;
            if let Some(best) = plane.best_state().filter(|_| log_evidence > log_best) {
                seed = best.clone();
                log_best = log_evidence;
            }
            self.log_evidence = log_add(self.log_evidence, log_evidence);
            self.parts.push(Part { component, log_evidence, plane });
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
    let form = mixture.form(null.parts[0].component);
    let [log_sigma, log_tau] = null.parts[0].outline.peak();
    let whitener = series.whitener_of(&form, log_sigma, log_tau);
    let scatter = scatter(curve);
    let probe_thetas = PROBE_NOISES.map(|[sigma, tau]| [(sigma * scatter).ln(), (tau * curve.span()).ln()]);
    let probe_noises = probe_thetas.map(|[log_sigma, log_tau]| series.whitener(log_sigma, log_tau));
    let scan = Scan::new(prior, probe, panels, &whitener, &probe_noises);

    // With n nodes of equal mass, (Σ √share)² is n. The more there are, the less each may leave out.
    let nodes = null.nodes().iter().map(|node| node.share.sqrt()).sum::<f64>().powi(2);
    let slack = (USUAL_NODES / nodes).min(1.0);
    let mesh = Mesh::new(prior, probe, &scan, slack);
    let log_scanned = mesh.scanned(&scan, |_| true).map_or(f64::NEG_INFINITY, |heavy| heavy.log_sum);
    let mut integral = Integral {
        mixture,
        null,
        signal: Signal { series, form, mesh, tile: None, factors: Factors::default(), whitener },
        parts: Vec::with_capacity(2 * null.parts.len()),
        log_evidence: null.log_evidence() + scan.log_light,
        log_estimate: null.log_evidence() + log_scanned - LN_2,
        tolerance: Tolerance { node: slack * TOLERANCE.node, ..TOLERANCE },
    };

    // A peak that prefers other noise would be a second mode of the sum over frequency, perhaps behind a deep
    // valley in θ. Integrated apart, it has one mode of its own.
    let mut trials = Vec::new();
    for Candidate { panels, probe_noise } in &scan.candidates {
        let Some(scanned) = integral.signal.mesh.scanned(&scan, |place| panels.contains(&place)) else {
            continue;
        };
        trials.extend(integral.try_out(panels.clone(), &scanned, probe_noise.map(|k| probe_thetas[k])));
    }
    trials.sort_by(|a, b| b.log_bayes.total_cmp(&a.log_bayes));
    let mut apart = Vec::new();
    for trial in trials {
        if null.log_evidence() + trial.log_bayes > integral.log_whole() + APART.ln() {
            integral.add(trial.spectrum, Some(trial.outline), f64::INFINITY);
            apart.push(trial.panels);
        }
    }
    let is_left = |place: usize| !apart.iter().any(|panels| panels.contains(&place));
    if let Some(rest) = integral.signal.mesh.scanned(&scan, is_left) {
        let log_bound = integral.signal.mesh.log_bound(&rest);
        integral.add(rest, None, log_bound);
    }

    let Integral { signal: Signal { mesh, .. }, parts, log_evidence, .. } = integral;
    let nodes = posterior(&parts, log_evidence);
    let mut ledger = mesh.ledger();
    for node in &nodes {
        node.spectrum.terms().for_each(|(sweep, share)| ledger[sweep] += node.share * share);
    }
    let mut masses = mesh.masses(&ledger);
    let (range, peak) = heaviest(&masses);
    let (component, theta) = noise_beside(mixture, &nodes, &mesh.shares_within(range));
    if lists_masses {
        let share = |log_term: f64| (log_term + null.log_evidence() - log_evidence).exp();
        let light = scan.light_terms(prior, series.instruction_set());
        masses.extend(light.map(|(panel, log_terms)| (panel, Lanes(log_terms.map(share)))));
    }
    SignalEvidence { log_evidence, peak, component, theta, masses }
}

/// One θ of one component.
struct Node<'a> {
    component: usize,
    theta: [f64; 2],
    /// Its share of the evidence.
    share: f64,
    spectrum: &'a Spectrum,
}

fn posterior(parts: &[Part], log_evidence: f64) -> Vec<Node<'_>> {
    let mut nodes = Vec::with_capacity(30 * parts.len());
    for &Part { component, log_evidence: own, ref plane } in parts {
        let probability = (own - log_evidence).exp();
        let node = |(theta, share, spectrum)| Node { component, theta, share: share * probability, spectrum };
        nodes.extend(plane.nodes().map(node));
    }
    nodes
}

/// The range and the top of the peak with the most mass. `masses` ascend in frequency, but may have gaps.
fn heaviest(masses: &[(Panel, Lanes)]) -> (Panel, Peak) {
    // Here a node's period is in units of the span.
    let mut nodes = Vec::with_capacity((LANES + 1) * masses.len());
    for (k, (panel, masses_here)) in masses.iter().enumerate() {
        if k > 0 && masses[k - 1].0.high < panel.low {
            nodes.push(PeriodNode { period: 1.0 / panel.low, mass: 0.0, density: 0.0 });
        }
        nodes.extend(PeriodNode::of_panel(1.0, *panel, masses_here));
    }
    let (places, top) = heaviest_peak(&nodes);
    let cycles = |place: usize| 1.0 / nodes[place].period;
    let margin = 1e-12 * cycles(top);
    let range = Panel { low: cycles(places.start) - margin, high: cycles(places.end - 1) + margin };
    let step = 0.5 * (cycles((top + 1).min(nodes.len() - 1)) - cycles(top.saturating_sub(1)));
    let width = masses.iter().find(|entry| cycles(top) <= entry.0.high).map_or(step, |entry| entry.0.width());
    (range, Peak::near(cycles(top), step.min(0.2 * width)))
}

/// The most probable component and θ, among the sweeps that count by their `weights`.
fn noise_beside(mixture: Mixture, nodes: &[Node], weights: &[f64]) -> (usize, [f64; 2]) {
    let mass = |node: &Node| {
        node.share * node.spectrum.terms().map(|(sweep, share)| share * weights[sweep]).sum::<f64>()
    };
    let masses: Vec<f64> = nodes.iter().map(mass).collect();
    let mut probabilities = vec![0.0; mixture.prior.components().len()];
    for (node, mass) in nodes.iter().zip(&masses) {
        probabilities[node.component] += mass;
    }
    let component = most_probable(mixture.prior, &probabilities);
    let own = nodes.iter().zip(&masses).filter(|entry| entry.0.component == component);
    let best = own.max_by(|a, b| a.1.total_cmp(b.1)).map_or(&nodes[0], |entry| entry.0);
    (best.component, best.theta)
}
