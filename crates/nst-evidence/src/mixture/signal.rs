//! Z₁: the evidence for a template beside noise of the family, and the posterior of its frequency.

use nst_linalg::{Factors, LANES, Lanes, NoiseForm, Series, Whitener};
use nst_templates::Panel;

use super::line::{Sample, Tolerance};
use super::mesh::{Mesh, Spectrum};
use super::null::most_probable;
use super::plane::{Integrand, Plane, Task, Tile};
use super::{FamilyPosterior, Mixture};
use crate::peak::Peak;
use crate::period_posterior::{PeriodNode, heaviest_peak};
use crate::prior::CyclePrior;
use crate::probe::Probe;
use crate::quadrature::log_add;

const TOLERANCE: Tolerance = Tolerance { node: 5e-4, step: 5e-3 };
/// A template that absorbs the slow variation leaves noise of a much shorter τ, which can be a second peak.
/// The likeliest component looks for one this far below its ln τ without a signal.
const SHORTER_TAU: f64 = 3.0;
/// The other components look wherever a row of the best so far holds this share of it.
const ROW_SHARE: f64 = 0.05;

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

/// One component's part of the evidence.
struct Part {
    component: usize,
    log_evidence: f64,
    plane: Plane<Spectrum>,
}

/// Integrates the template in `probe` over `panels` of frequency, and over the noise.
pub(crate) fn signal_evidence(
    mixture: Mixture,
    null: &FamilyPosterior,
    prior: &CyclePrior,
    probe: &mut Probe,
    panels: &[Panel],
    lists_masses: bool,
) -> SignalEvidence {
    let likeliest = &null.parts[0];
    let form = mixture.form(likeliest.component);
    let [log_sigma, log_tau] = likeliest.outline.peak();
    let whitener = mixture.series.whitener_of(&form, log_sigma, log_tau);
    let (mesh, scanned) = Mesh::scan(prior, probe, panels, &whitener, lists_masses);
    let log_light = null.log_evidence() + mesh.log_light;

    // Until the components' own sums pass it, half of the scan's estimate stands for the whole.
    let log_estimate = null.log_evidence() + scanned.log_sum - 2.0_f64.ln();
    let mut signal =
        Signal { series: mixture.series, form, mesh, tile: None, factors: Factors::default(), whitener };
    let mut log_evidence = log_light;
    let mut parts: Vec<Part> = Vec::with_capacity(null.parts.len());
    for start in &null.parts {
        let component = start.component;
        let log_weight = mixture.prior.probability(component).ln();
        let best = parts.iter().max_by(|a, b| a.log_evidence.total_cmp(&b.log_evidence));
        let task = Task {
            prior: &mixture.prior.components()[component].prior,
            start: start.outline,
            cover: best.map_or(Some([log_tau - SHORTER_TAU, log_tau]), |best| second_peak(best, null)),
            tolerance: TOLERANCE,
            log_whole: log_evidence.max(log_estimate) - log_weight,
        };
        signal.form = mixture.form(component);
        signal.tile = None;
        let seed = best.and_then(|best| best.plane.best_state()).unwrap_or(&scanned);
        let plane = Plane::integrate(&task, seed, &mut signal);
        log_evidence = log_add(log_evidence, plane.log_sum() + log_weight);
        parts.push(Part { component, log_evidence: plane.log_sum() + log_weight, plane });
    }

    let mesh = signal.mesh;
    let nodes = posterior(&parts, log_evidence);
    let mut ledger = mesh.ledger();
    for node in &nodes {
        node.spectrum.terms().for_each(|(sweep, share)| ledger[sweep] += node.share * share);
    }
    let mut masses = mesh.masses(&ledger);
    let (range, peak) = heaviest(&masses);
    let (component, theta) = noise_beside(mixture, &nodes, &mesh.shares_within(range));
    let light_share = |log_term: f64| (log_term + null.log_evidence() - log_evidence).exp();
    masses.extend(mesh.light.iter().map(|(panel, log_terms)| (*panel, Lanes(log_terms.map(light_share)))));
    SignalEvidence { log_evidence, peak, component, theta, masses }
}

/// The interval of ln τ in which `best` has its mass, if a signal has moved some of that to a much shorter τ.
fn second_peak(best: &Part, null: &FamilyPosterior) -> Option<[f64; 2]> {
    let before = null.parts.iter().find(|part| part.component == best.component)?.outline.log_tau;
    let bound = before.origin - 2.0 * before.step;
    let shorter = || best.plane.nodes().filter(|node| node.0[1] < bound);
    let share: f64 = shorter().map(|node| node.1).sum();
    let mean = shorter().map(|node| node.1 * node.0[1]).sum::<f64>() / share;
    (share > ROW_SHARE).then_some([mean; 2])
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
