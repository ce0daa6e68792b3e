//! The bivariate normal in θ = (ln σ, ln τ) that maximises a sample's summed ln Z₀.
//!
//! Expectation–maximisation: the next prior has the moments of the curves' pooled posteriors. Each
//! posterior's quadrature nodes are computed once a round, and reweighted for the steps within it.

use nst_evidence::{NoisePosterior, NoisePrior};
use nst_gp::{Drw, LightCurve};
use nst_linalg::{InstructionSet, LANES, Lanes};
use rayon::prelude::*;

const MAX_ROUNDS: usize = 12;
const MAX_STEPS: usize = 25;
/// A round, or a step, that moves the prior by less than this many of its widths is the last.
const SETTLED: [f64; 2] = [0.02, 5e-4];
/// Nodes laid out under one prior serve only priors within this many widths of it.
const TRUSTED: f64 = 0.5;
/// A survey of identical noise would shrink the prior to a point, and the next odd curve would look periodic.
const NARROWEST: f64 = 0.1;
const MAX_CORRELATION: f64 = 0.95;

/// Eight nodes of a posterior: θ less a common origin, and the log of their likelihood times area.
type Nodes = [Lanes; 3];

/// Sums of 1, a, b, a², ab and b², for θ less the origin.
type Moments = [f64; 6];

fn powers([a, b]: [f64; 2]) -> Moments {
    [1.0, a, b, a * a, a * b, b * b]
}

fn add(a: Moments, b: Moments) -> Moments {
    std::array::from_fn(|k| a[k] + b[k])
}

fn with_moments(origin: [f64; 2], sums: Moments) -> Option<NoisePrior> {
    let [_, a, b, aa, ab, bb] = sums.map(|sum| sum / sums[0]);
    let width = [aa - a * a, bb - b * b].map(|variance| variance.max(NARROWEST * NARROWEST).sqrt());
    let correlation = ((ab - a * b) / (width[0] * width[1])).clamp(-MAX_CORRELATION, MAX_CORRELATION);
    NoisePrior::new(Drw::from_logs([origin[0] + a, origin[1] + b]), width, correlation).ok()
}

fn distance(a: &NoisePrior, b: &NoisePrior) -> f64 {
    let stretch = [0, 1].map(|k| (a.width()[k] / b.width()[k]).ln().abs());
    let tilt = (a.correlation().atanh() - b.correlation().atanh()).abs();
    a.distance_squared(b.median().logs()).sqrt().max(stretch[0]).max(stretch[1]).max(tilt)
}

fn nodes(curve: &LightCurve, prior: &NoisePrior, origin: [f64; 2]) -> Option<Vec<Nodes>> {
    let posterior = NoisePosterior::new(curve, prior).ok()?;
    let heavy: Vec<_> = posterior.nodes().iter().filter(|node| node.1 > 1e-6).collect();
    let pack = |nodes: &[&([f64; 2], f64)]| {
        let offset = |k: usize| Lanes::from_fn(|j| nodes.get(j).map_or(0.0, |node| node.0[k] - origin[k]));
        let log_likelihood =
            |j: usize| nodes.get(j).map_or(-1e9, |node| node.1.ln() - prior.log_density(node.0));
        [offset(0), offset(1), Lanes::from_fn(log_likelihood)]
    };
    (!heavy.is_empty()).then(|| heavy.chunks(LANES).map(pack).collect())
}

fn posterior_moments(nodes: &[Nodes], prior: &NoisePrior, origin: [f64; 2], isa: InstructionSet) -> Moments {
    let mut sums = [Lanes::default(); 6];
    for [a, b, log_likelihood] in nodes {
        let log_weight =
            |j: usize| log_likelihood[j] + prior.log_density([origin[0] + a[j], origin[1] + b[j]]);
        let weight = Lanes::from_fn(log_weight).exp(isa);
        for j in 0..LANES {
            sums.iter_mut().zip(powers([a[j], b[j]])).for_each(|(sum, power)| sum[j] += weight[j] * power);
        }
    }
    sums.map(|sum| sum.sum() / sums[0].sum())
}

pub(crate) fn fit(curves: &[LightCurve]) -> Option<NoisePrior> {
    let modes =
        curves.par_iter().filter_map(|curve| NoisePosterior::find_mode(curve, &NoisePrior::wide(curve)).ok());
    let modes: Vec<[f64; 2]> = modes.map(|mode| mode.logs()).collect();
    let (origin, isa) = (*modes.first()?, InstructionSet::best());
    let offsets = modes.iter().map(|mode| powers([mode[0] - origin[0], mode[1] - origin[1]]));
    let mut prior = with_moments(origin, offsets.fold([0.0; 6], add))?;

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
            let before =
                std::mem::replace(&mut prior, with_moments(origin, each.into_iter().fold([0.0; 6], add))?);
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
