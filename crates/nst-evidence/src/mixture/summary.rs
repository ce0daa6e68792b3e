//! What the integral with a signal says beside its value: the heaviest peak, and the noise that goes with it.

use nst_linalg::Lanes;
use nst_templates::Panel;

use super::Mixture;
use super::mesh::{Mesh, Spectrum};
use super::null::most_probable;
use super::subset::{Outcome, Posterior};
use crate::peak::Peak;
use crate::period_posterior::{PeriodNode, heaviest_peak};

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

/// One component's part of the evidence, from some of the panels.
pub(super) struct Part {
    pub(super) component: usize,
    pub(super) log_evidence: f64,
    pub(super) outcome: Outcome,
}

/// Reads the posterior off the `parts` of an evidence, which cover the scan's panels at the `integrated` places.
pub(super) fn describe(
    mixture: Mixture,
    mesh: &Mesh,
    parts: &[Part],
    integrated: &[usize],
    log_evidence: f64,
) -> SignalEvidence {
    let nodes = posterior(parts, log_evidence);
    let mut ledger = mesh.ledger();
    for node in &nodes {
        node.spectrum.terms().for_each(|(sweep, share)| ledger[sweep] += node.share * share);
    }
    let masses = mesh.masses(&ledger, integrated);
    let (range, peak) = heaviest(&masses);
    let (component, theta) = noise_beside(mixture, &nodes, &mesh.shares_within(range));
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
    for &Part { component, log_evidence: own, ref outcome } in parts {
        let probability = (own - log_evidence).exp();
        let node = |(theta, share, spectrum)| Node { component, theta, share: share * probability, spectrum };
        match &outcome.posterior {
            Posterior::AtEachNode(plane) => plane.nodes().map(node).for_each(|node| nodes.push(node)),
            Posterior::Sketched(theta, spectra) => {
                nodes.extend(spectra.iter().map(|(share, spectrum)| node((*theta, *share, spectrum))))
            }
        }
    }
    nodes
}

/// The range and the top of the peak with the most mass. `masses` ascend in frequency, but may have gaps.
fn heaviest(masses: &[(Panel, Lanes)]) -> (Panel, Peak) {
    // Here a node's period is in units of the span.
    let nodes = PeriodNode::of_panels(1.0, masses);
    let (places, top, rival_odds) = heaviest_peak(&nodes);
    let cycles = |place: usize| 1.0 / nodes[place].period;
    let margin = 1e-12 * cycles(top);
    let range = Panel { low: cycles(places.start) - margin, high: cycles(places.end - 1) + margin };
    let step = 0.5 * (cycles((top + 1).min(nodes.len() - 1)) - cycles(top.saturating_sub(1)));
    let width = masses.iter().find(|entry| cycles(top) <= entry.0.high).map_or(step, |entry| entry.0.width());
    (range, Peak::near(cycles(top), step.min(0.2 * width)).with_rival(rival_odds))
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
