//! The bivariate normal in θ = (ln σ, ln τ) that maximises a sample's summed ln Z₀ under the paper's model.
//!
//! Expectation–maximisation: the next prior has the moments of the curves' pooled posteriors. Each
//! posterior's quadrature nodes are computed once a round, and reweighted for the steps within it.

use nst_evidence::{NoisePosterior, NoisePrior};
use nst_gp::LightCurve;
use nst_linalg::InstructionSet;
use rayon::prelude::*;

use super::moments::{Moments, Nodes, add, distance, normal, pack, powers, weighed};

const MAX_ROUNDS: usize = 12;
const MAX_STEPS: usize = 25;
/// A round, or a step, that moves the prior by less than this many of its widths is the last.
const SETTLED: [f64; 2] = [0.02, 5e-4];
/// Nodes laid out under one prior serve only priors within this many widths of it.
const TRUSTED: f64 = 0.5;

fn nodes(curve: &LightCurve, prior: &NoisePrior, origin: [f64; 2]) -> Option<Vec<Nodes>> {
    let posterior = NoisePosterior::new(curve, prior).ok()?;
    let heavy = posterior.nodes().iter().filter(|node| node.1 > 1e-6);
    let heavy: Vec<_> = heavy.map(|&(theta, share)| (theta, share.ln() - prior.log_density(theta))).collect();
    (!heavy.is_empty()).then(|| pack(&heavy, origin))
}

fn posterior_moments(nodes: &[Nodes], prior: &NoisePrior, origin: [f64; 2], isa: InstructionSet) -> Moments {
    let sums = weighed(nodes, prior, origin, isa);
    sums.map(|sum| sum / sums[0])
}

pub(super) fn fit(curves: &[LightCurve]) -> Option<NoisePrior> {
    let modes =
        curves.par_iter().filter_map(|curve| NoisePosterior::find_mode(curve, &NoisePrior::wide(curve)).ok());
    let modes: Vec<[f64; 2]> = modes.map(|mode| mode.logs()).collect();
    let origin = *modes.first()?;
    let isa = InstructionSet::best();
    let offsets = modes.iter().map(|mode| powers([mode[0] - origin[0], mode[1] - origin[1]]));
    let mut prior = normal(origin, offsets.fold([0.0; 6], add))?;

    for _ in 0..MAX_ROUNDS {
        let start = prior;
        let posteriors: Vec<Vec<Nodes>> =
            curves.par_iter().filter_map(|curve| nodes(curve, &start, origin)).collect();
        for _ in 0..MAX_STEPS {
            // Collected and then added in order, so that the sum does not depend on the number of threads.
            let each: Vec<Moments> = posteriors
                .par_iter()
                .with_min_len(64)
                .map(|nodes| posterior_moments(nodes, &prior, origin, isa))
                .collect();
            let before = std::mem::replace(&mut prior, normal(origin, each.into_iter().fold([0.0; 6], add))?);
            if distance(&before, &prior) < SETTLED[1] || distance(&start, &prior) > TRUSTED {
                break;
            }
        }
        if distance(&start, &prior) < SETTLED[0] {
            break;
        }
    }
    Some(prior)
}
