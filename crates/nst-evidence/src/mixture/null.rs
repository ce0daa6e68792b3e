//! The null hypothesis: the curve is noise of the family, and nothing else.

use nst_gp::{Drw, LightCurve, Process};
use nst_linalg::{AmplitudePrior, Lanes, NoiseForm, Series};

use super::Mixture;
use super::line::{Sample, Tolerance};
use super::plane::{Integrand, Outline, Plane, Task, Tile};
use super::subset::Noise;
use crate::noise::series;
use crate::prior::scatter;
use crate::quadrature::log_add;
use crate::{Error, FamilyPrior, NoisePosterior};

/// Nodes are cheap here, eight to a pass, and a prior's fit needs the posterior's tails.
const FOR_EVIDENCE: [f64; 2] = [1e-4, 4e-3];
const FOR_SKETCH: [f64; 2] = [5e-3, 0.1];
/// A peak that is this many steps from a guess takes more passes to reach than to integrate.
const FAR: f64 = 3.0;

/// Where the search for a kernel's peak starts.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    /// At a guess from its prior.
    Afresh,
    /// At the last kernel's peak, if that is far from the guess. This is cheaper, but may miss a mode nearer to the guess.
    Following,
}

/// One node of the posterior of the noise.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseNode {
    /// Its place among the prior's components.
    pub component: usize,
    /// (ln σ, ln τ)
    pub theta: [f64; 2],
    /// Its share of the posterior.
    pub share: f64,
}

/// One component's part of the evidence.
#[derive(Clone, Copy, Debug)]
pub(super) struct Part {
    pub(super) component: usize,
    /// With the component's weight.
    pub(super) log_evidence: f64,
    pub(super) outline: Outline,
}

impl Part {
    /// At its peak.
    pub(super) fn noise(&self) -> Noise {
        Noise { component: self.component, theta: self.outline.peak() }
    }
}

/// The posterior of a curve's kernel, error scale, σ and τ when there is no signal.
#[derive(Clone, Debug)]
pub struct FamilyPosterior {
    /// The most probable first.
    pub(super) parts: Vec<Part>,
    log_evidence: f64,
    mode: Process,
    nodes: Vec<NoiseNode>,
}

/// L₀ under one component.
struct Likelihood<'a> {
    series: &'a Series,
    form: NoiseForm,
    /// The last tile, with its values.
    known: Option<(Tile, Lanes)>,
}

impl Integrand for Likelihood<'_> {
    type State = ();

    fn measure(&mut self, tile: Tile, lane: usize, _: f64, (): &()) -> Sample<()> {
        self.known.take_if(|known| known.0 != tile);
        let (_, values) = self.known.get_or_insert_with(|| {
            (tile, self.series.log_likelihoods(&self.form, &tile.log_sigma(), &Lanes::splat(tile.log_tau)))
        });
        Sample { log_value: values[lane], state: () }
    }
}

/// The series of `curve`, in single precision if that serves every component of `prior`.
pub(super) fn quickest_series(curve: &LightCurve, prior: &FamilyPrior) -> Result<Series, Error> {
    let series = series(curve)?;
    let amplitudes = AmplitudePrior::new([scatter(curve); 3]);
    Ok(series.in_single_precision_down_to(&amplitudes, prior.least_error_scale()).unwrap_or(series))
}

impl FamilyPosterior {
    /// Integrates over every component of `prior`, with the mean integrated out.
    pub fn new(curve: &LightCurve, prior: &FamilyPrior) -> Result<Self, Error> {
        Ok(Self::of(Mixture { series: &quickest_series(curve, prior)?, prior, integrates_mean: true }, curve))
    }

    /// The same to about 0.2 in ln Z₀, and without the posterior's tails. Under a wide prior it costs about a fifth as much.
    pub fn sketch(curve: &LightCurve, prior: &FamilyPrior) -> Result<Self, Error> {
        let mixture = Mixture { series: &quickest_series(curve, prior)?, prior, integrates_mean: true };
        Ok(Self::integrate(mixture, curve, Tolerance::new(FOR_SKETCH), Start::Following))
    }

    /// The most probable noise alone, which costs half of the integral.
    pub fn find_mode(curve: &LightCurve, prior: &FamilyPrior) -> Result<Process, Error> {
        let mixture = Mixture { series: &quickest_series(curve, prior)?, prior, integrates_mean: true };
        Ok(Self::integrate(mixture, curve, Tolerance::PEAK_ONLY, Start::Afresh).mode)
    }

    pub(crate) fn of(mixture: Mixture, curve: &LightCurve) -> Self {
        // Z₁'s planes start from these, and nodes are cheap here, so a broad prior counts twice.
        let tolerance = Tolerance::new(FOR_EVIDENCE).times(mixture.strictness().powi(2));
        Self::integrate(mixture, curve, tolerance, Start::Afresh)
    }

    fn integrate(mixture: Mixture, curve: &LightCurve, tolerance: Tolerance, from: Start) -> Self {
        let components = mixture.prior.components();
        let scatter = scatter(curve);

        // The likeliest components go first, so that the rest are judged against most of the whole.
        let mut order: Vec<usize> = (0..components.len()).filter(|&k| components[k].weight > 0.0).collect();
        order.sort_by(|&a, &b| components[b].weight.total_cmp(&components[a].weight));

        let mut log_evidence = f64::NEG_INFINITY;
        let mut parts: Vec<Part> = Vec::with_capacity(order.len());
        let mut nodes = Vec::with_capacity(40 * order.len());
        for component in order {
            let prior = &components[component].prior;
            let log_weight = mixture.prior.probability(component).ln();
            let sibling =
                parts.iter().find(|part| components[part.component].is_like(&components[component]));
            let guess = Outline::guess(prior, scatter, curve.len());
            let far =
                parts.last().filter(|last| from == Start::Following && guess.steps_to(&last.outline) > FAR);
            let start = sibling.or(far).map_or(guess, |part| part.outline);
            let task = Task { prior, start, cover: None, tolerance, log_whole: log_evidence - log_weight };
            let mut likelihood =
                Likelihood { series: mixture.series, form: mixture.form(component), known: None };
            let plane = Plane::integrate(&task, &(), &mut likelihood);

            let part =
                Part { component, log_evidence: plane.log_sum() + log_weight, outline: plane.outline() };
            log_evidence = log_add(log_evidence, part.log_evidence);
            plane.nodes().for_each(|(theta, share, ())| nodes.push(NoiseNode { component, theta, share }));
            parts.push(part);
        }

        let mut probabilities = vec![0.0; components.len()];
        for part in &parts {
            probabilities[part.component] = (part.log_evidence - log_evidence).exp();
        }
        nodes.iter_mut().for_each(|node| node.share *= probabilities[node.component]);
        parts.sort_by(|a, b| b.log_evidence.total_cmp(&a.log_evidence));
        let likeliest = most_probable(mixture.prior, &probabilities);
        let part = parts.iter().find(|part| part.component == likeliest).unwrap_or(&parts[0]);
        let mode = mixture.prior.process(part.component, Drw::from_logs(part.outline.peak()));
        Self { parts, log_evidence, mode, nodes }
    }

    /// The posterior of the paper's model, as a family of one. It cannot start an integral with a signal.
    pub(crate) fn of_walk(walk: &NoisePosterior) -> Self {
        let nodes =
            walk.nodes().iter().map(|&(theta, share)| NoiseNode { component: 0, theta, share }).collect();
        Self { parts: Vec::new(), log_evidence: walk.log_evidence(), mode: walk.mode().into(), nodes }
    }

    /// ln Z₀ = ln Σ weight ∫ L₀ p(θ) dθ.
    pub fn log_evidence(&self) -> f64 {
        self.log_evidence
    }

    /// The most probable kernel, with its most probable error scale, σ and τ.
    pub fn mode(&self) -> Process {
        self.mode
    }

    /// The quadrature's nodes.
    pub fn nodes(&self) -> &[NoiseNode] {
        &self.nodes
    }
}

/// Of the components of the kernel with the most probability, the one with the most.
pub(super) fn most_probable(prior: &FamilyPrior, probabilities: &[f64]) -> usize {
    let components = prior.components();
    let of_kernel = |k: usize| -> f64 {
        let alike = (0..components.len()).filter(|&other| components[other].kernel == components[k].kernel);
        alike.map(|other| probabilities[other]).sum()
    };
    let by_probability = |&a: &usize, &b: &usize| {
        of_kernel(a).total_cmp(&of_kernel(b)).then(probabilities[a].total_cmp(&probabilities[b]))
    };
    (0..components.len()).max_by(by_probability).unwrap_or(0)
}
