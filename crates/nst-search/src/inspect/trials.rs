//! One curve's p-values: its score's rank among null templates, and among simulations of its noise.

use nst_evidence::{FamilyPosterior, FamilyPrior};
use nst_gp::{Drw, LightCurve};
use nst_templates::{CycleLengths, Periodic, stream};

use super::PValue;
use crate::simulate::{choose, gaussian_mock};
use crate::validate::{Progress, each};
use crate::{Curve, Error, NoiseModel, Search};

/// This many null templates share one analysis, and with it the evidence without a signal.
const LOT: usize = 16;

const NULL_ASSUMPTION: &str = "It assumes only that the noise favours no period, and that the noise model roughly fits. It is very conservative, and weak below about 5 cycles.";
const WALK_ASSUMPTION: &str = "It assumes that the noise is a Gaussian damped random walk. Real quasars are smoother, which can make it far too small.";
const FAMILY_ASSUMPTION: &str = "It assumes that the noise is Gaussian and stationary, with one of the family's kernels. Flares, steps or smoother noise can make it too small.";

/// One curve, cleaned, with the score that is to be ranked.
pub(super) struct Trials<'a> {
    pub(super) search: &'a Search,
    pub(super) curve: &'a Curve,
    pub(super) data: &'a LightCurve,
    pub(super) score: f64,
    pub(super) progress: Progress<'a>,
}

impl Trials<'_> {
    fn rank(&self, scores: Vec<f64>, assumes: &'static str) -> Option<PValue> {
        let as_high = scores.iter().filter(|&&other| other.is_nan() || other >= self.score).count();
        let p_value = (1 + as_high) as f64 / (1 + scores.len()) as f64;
        (!scores.is_empty()).then_some(PValue { p_value, trials: scores.len(), assumes, scores })
    }

    /// The rank among `count` null templates of random lengths.
    pub(super) fn null_templates(&self, count: usize) -> Result<Option<PValue>, Error> {
        let mut recipe = self.search.settings().null_template;
        recipe.cycle_lengths = CycleLengths::Random;
        let lots = each(count.div_ceil(LOT), &|| (), |lot| {
            let mut analysis = self.search.analysis(self.curve, self.data)?;
            let score = |realisation: usize| {
                let template = recipe.draw(&self.curve.id, realisation, analysis.max_cycles())?;
                (self.progress)();
                Ok(self.search.statistic(&mut analysis, &template).0.value)
            };
            (LOT * lot..count.min(LOT * lot + LOT)).map(score).collect::<Result<Vec<f64>, Error>>()
        })?;
        Ok(self.rank(lots.concat(), NULL_ASSUMPTION))
    }

    /// The rank among `count` mocks, each with noise drawn from the `posterior` of the curve's own.
    pub(super) fn simulations(
        &self,
        count: usize,
        posterior: &FamilyPosterior,
        prior: &FamilyPrior,
    ) -> Result<Option<PValue>, Error> {
        let settings = self.search.settings();
        let scores = each(count, self.progress, |run| {
            let mut random = stream(settings.null_template.seed, "inspect", &self.curve.id, run as u64);
            let nodes = posterior.nodes();
            let node = choose(nodes.iter().map(|node| node.share), &mut random).map(|place| nodes[place]);
            let noise = node
                .map_or(posterior.mode(), |node| prior.process(node.component, Drw::from_logs(node.theta)));
            let mock = gaussian_mock(self.data, &noise, &mut random)?;
            Ok(self.search.statistic(&mut self.search.analysis(self.curve, &mock)?, &Periodic).0.value)
        })?;
        let is_walk = settings.noise_model == NoiseModel::Drw;
        Ok(self.rank(scores, if is_walk { WALK_ASSUMPTION } else { FAMILY_ASSUMPTION }))
    }
}
