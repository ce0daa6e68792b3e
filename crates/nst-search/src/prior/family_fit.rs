//! The weights and normal priors of the noise family that best explain a sample of curves.
//!
//! Expectation–maximisation: a component's next weight is its share of the curves' posteriors, and its next
//! prior has their moments. Each posterior's quadrature nodes are computed once a round, and reweighted for
//! the steps within it.

use nst_evidence::{Component, FamilyPosterior, FamilyPrior};
use nst_gp::LightCurve;
use nst_linalg::InstructionSet;
use rayon::prelude::*;

use super::STRANGER_ODDS;
use super::moments::{Moments, Nodes, add, distance, normal, pack, weighed};
use crate::significance::ascending;

const MAX_ROUNDS: usize = 6;
const MAX_STEPS: usize = 30;
/// A round, or a step, that moves the components by less than this many widths on average is the last.
const SETTLED: [f64; 2] = [0.1, 2e-3];
/// Nodes laid out under one prior serve only priors within this many widths of it, on average.
const TRUSTED: f64 = 0.7;
/// Every component keeps this many curves' worth of weight, so that a rare kind of noise still has a model…
const KEPT_WEIGHT: f64 = 2.0;
/// …and is drawn towards the moments of all components together by this many curves' worth.
const POOLING: f64 = 5.0;
/// A curve is left out if its scatter is further from the median than this many robust deviations of the log,
/// and than this factor. It is in other units, or is no object of this kind.
const FAR_SCATTER: (f64, f64) = (5.0, 8.0);

/// One curve's nodes for each component. Likelihoods are relative to its evidence under the wide prior.
type Posterior = Vec<Vec<Nodes>>;

/// The curves whose scatter is like that of the rest.
fn typical(curves: &[LightCurve]) -> Vec<&LightCurve> {
    let median = |values: Vec<f64>| values[values.len() / 2];
    let logs: Vec<f64> = curves.iter().map(|curve| curve.robust_scatter().ln()).collect();
    let centre = median(ascending(logs.iter().copied()));
    let deviation = 1.4826 * median(ascending(logs.iter().map(|log| (log - centre).abs())));
    let reach = (FAR_SCATTER.0 * deviation).max(FAR_SCATTER.1.ln());
    curves.iter().zip(logs).filter(|(_, log)| (log - centre).abs() <= reach).map(|entry| entry.0).collect()
}

/// The nodes of `posterior`, with `prior` divided out, relative to the evidence `log_unit`.
fn likelihoods(
    posterior: &FamilyPosterior,
    prior: &FamilyPrior,
    log_unit: f64,
    origin: [f64; 2],
) -> Posterior {
    let mut by_component = vec![Vec::new(); prior.components().len()];
    for node in posterior.nodes().iter().filter(|node| node.share > 1e-6) {
        let log_density = prior.components()[node.component].prior.log_density(node.theta);
        let log_term = (node.share / prior.probability(node.component)).ln() + posterior.log_evidence();
        by_component[node.component].push((node.theta, log_term - log_density - log_unit));
    }
    by_component.iter().map(|nodes| pack(nodes, origin)).collect()
}

/// The expectation step: each component's moments in one curve's posterior.
///
/// The curve may instead be a stranger to the survey, which its wide prior describes. It then counts for less.
fn expect(posterior: &Posterior, prior: &FamilyPrior, origin: [f64; 2], isa: InstructionSet) -> Vec<Moments> {
    let of_component = |(k, nodes): (usize, &Vec<Nodes>)| {
        weighed(nodes, &prior.components()[k].prior, origin, isa).map(|sum| sum * prior.probability(k))
    };
    let moments: Vec<Moments> = posterior.iter().enumerate().map(of_component).collect();
    let evidence = moments.iter().map(|moments| moments[0]).sum::<f64>() + STRANGER_ODDS;
    moments.into_iter().map(|moments| moments.map(|sum| sum / evidence)).collect()
}

/// The maximisation step, from every curve's moments. `like` gives the components' kernels and error scales.
fn maximise(each: Vec<Vec<Moments>>, like: &FamilyPrior, origin: [f64; 2]) -> Option<FamilyPrior> {
    // They are added in order, so that the sum does not depend on the number of threads.
    let mut sums = vec![[0.0; 6]; like.components().len()];
    for moments in each.iter().filter(|moments| moments.as_flattened().iter().all(|sum| sum.is_finite())) {
        sums.iter_mut().zip(moments).for_each(|(sum, moments)| *sum = add(*sum, *moments));
    }
    let pooled = sums.iter().copied().fold([0.0; 6], add);
    let total_weight = pooled[0] + KEPT_WEIGHT * sums.len() as f64;
    let component = |(sums, like): (&Moments, &Component)| {
        let prior = normal(origin, add(*sums, pooled.map(|sum| POOLING * sum / pooled[0])))?;
        Some(Component::new(like.kernel, like.error_scale, (sums[0] + KEPT_WEIGHT) / total_weight, prior))
    };
    FamilyPrior::new(sums.iter().zip(like.components()).map(component).collect::<Option<_>>()?).ok()
}

/// How far the components have moved, on average, with the change in their log weights.
fn change(before: &FamilyPrior, after: &FamilyPrior) -> f64 {
    let moved = |(a, b): (&Component, &Component)| {
        b.weight * distance(&a.prior, &b.prior).max((a.weight / b.weight).ln().abs())
    };
    before.components().iter().zip(after.components()).map(moved).sum()
}

/// A curve with its evidence under the wide prior, and its latest posterior.
struct Member<'a> {
    curve: &'a LightCurve,
    log_wide: f64,
    posterior: Posterior,
    /// Its moments under the wide prior, from which the fit starts.
    start: Vec<Moments>,
}

impl<'a> Member<'a> {
    fn new(curve: &'a LightCurve, origin: [f64; 2], isa: InstructionSet) -> Option<Self> {
        let wide = FamilyPrior::wide(curve);
        let under_wide = FamilyPosterior::new(curve, &wide).ok()?;
        let log_wide = under_wide.log_evidence();
        let posterior = likelihoods(&under_wide, &wide, log_wide, origin);
        Some(Self { curve, log_wide, start: expect(&posterior, &wide, origin, isa), posterior })
    }

    fn renew(&mut self, prior: &FamilyPrior, origin: [f64; 2]) {
        if let Ok(posterior) = FamilyPosterior::new(self.curve, prior) {
            self.posterior = likelihoods(&posterior, prior, self.log_wide, origin);
        }
    }
}

/// Fits `curves`. None if they hold nothing to fit.
pub(super) fn fit(curves: &[LightCurve]) -> Option<FamilyPrior> {
    let isa = InstructionSet::best();
    let curves = typical(curves);
    let like = FamilyPrior::wide(curves.first()?);
    let origin = like.components()[0].prior.median().logs();
    let mut members: Vec<Member> =
        curves.par_iter().filter_map(|curve| Member::new(curve, origin, isa)).collect();
    let starts = members.iter_mut().map(|member| std::mem::take(&mut member.start));
    let mut prior = maximise(starts.collect(), &like, origin)?;

    for round in 0..MAX_ROUNDS {
        let start = prior.clone();
        if round > 0 {
            members.par_iter_mut().for_each(|member| member.renew(&start, origin));
        }
        for _ in 0..MAX_STEPS {
            let each = members
                .par_iter()
                .with_min_len(32)
                .map(|member| expect(&member.posterior, &prior, origin, isa));
            let next = maximise(each.collect(), &like, origin)?;
            let step = change(&prior, &next);
            prior = next;
            if step < SETTLED[1] || change(&start, &prior) > TRUSTED {
                break;
            }
        }
        if round > 0 && change(&start, &prior) < SETTLED[0] {
            break;
        }
    }
    Some(prior)
}
