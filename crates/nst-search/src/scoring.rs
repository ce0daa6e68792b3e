//! Scores curves, one at a time or all in parallel.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use nst_evidence::{NoisePosterior, NoisePrior};
use nst_gp::LightCurve;
use nst_linalg::Interrupt;
use nst_templates::{Periodic, stream};
use rayon::prelude::*;

use crate::assess::{Assessment, of_cleaning};
use crate::batch::Batch;
use crate::join::Objects;
use crate::noise::own_noise;
use crate::number::{SCORE_DIGITS, rounded};
use crate::search::Search;
use crate::simulate::{draw_process, draw_scales, gaussian_mock};
use crate::{Cleaned, Curve, Error, Flag, NoiseModel, Results, Row, Scored, Statistic, Status, Survey};

impl Search {
    /// Scores every curve on rayon's threads, and computes significance.
    pub fn run(&self, survey: &dyn Survey) -> Result<Results, Error> {
        let batch = self.score_many(survey, &(0..survey.size()).collect::<Vec<_>>(), &|| ())?;
        Ok(Results::new(batch, self.settings(), self.prior()))
    }

    /// Scores the curves at `indices` in parallel, calling `progress` after each.
    ///
    /// If the settings join bands, an object is scored where `indices` hold its first band in alphabetical order.
    pub fn score_many(
        &self,
        survey: &dyn Survey,
        indices: &[usize],
        progress: &(dyn Fn() + Sync),
    ) -> Result<Batch, Error> {
        if !self.settings().join {
            return self.score_each(survey, indices, progress);
        }
        let objects = Objects::new(survey);
        let asked: HashSet<usize> = indices.iter().copied().collect();
        let chosen = (0..objects.size()).filter(|&object| asked.contains(&objects.curves(object)[0]));
        self.score_each(&objects, &chosen.collect::<Vec<_>>(), progress)
    }

    /// The same, for a `survey` that is joined already if it is to be.
    pub(crate) fn score_each(
        &self,
        survey: &dyn Survey,
        indices: &[usize],
        progress: &(dyn Fn() + Sync),
    ) -> Result<Batch, Error> {
        survey.prepare(indices)?;
        let score = |&index: &usize| {
            survey.curve(index).map(|curve| self.score_counting(&curve)).inspect(|_| progress())
        };
        let join = |mut earlier: Batch, later: Batch| {
            earlier.append(later);
            Ok(earlier)
        };
        indices.par_iter().with_max_len(16).map(score).try_reduce(Batch::default, join)
    }

    /// `curve` as it is scored.
    pub fn clean(&self, curve: &Curve) -> Cleaned {
        match self.settings().after {
            Some(after) => self.clean_in_two(curve, after),
            None => Cleaned::under(curve, self.settings(), self.prior()),
        }
    }

    /// One curve's row, with the count of the measurements that were not used.
    pub(crate) fn score_counting(&self, curve: &Curve) -> Batch {
        let cleaned = self.clean(curve);
        let mut rows_dropped = cleaned.dropped();
        for (reason, count) in curve.screening.counts() {
            rows_dropped.add(reason, count as u64);
        }
        Batch { rows: vec![self.score_cleaned(curve, &cleaned)], rows_dropped }
    }

    /// Cleans and scores one curve. One that cannot be scored gets a row that says why.
    pub fn score(&self, curve: &Curve) -> Row {
        self.score_cleaned(curve, &self.clean(curve))
    }

    pub(crate) fn score_cleaned(&self, curve: &Curve, cleaned: &Cleaned) -> Row {
        let data = &cleaned.data;
        let mut row = Row::new(
            &curve.id,
            &curve.band,
            cleaned.status,
            data.len(),
            rounded(data.span().min(f64::MAX), 11),
        );
        if row.status == Status::Ok {
            let attempt = catch_unwind(AssertUnwindSafe(|| self.measure(curve, cleaned, &mut row.flags)));
            row.scored = attempt.map_err(Interrupt::pass_on).ok().and_then(Result::ok).filter(is_finite);
            if row.scored.is_none() {
                row.status = Status::NumericalFailure;
            }
        }
        if row.scored.is_none() {
            row.flags = of_cleaning(cleaned).collect();
        }
        row.flags.sort();
        row.flags.dedup();
        row
    }

    fn measure(&self, curve: &Curve, cleaned: &Cleaned, flags: &mut Vec<Flag>) -> Result<Scored, Error> {
        let data = &cleaned.data;
        let settings = self.settings();
        let earlier = cleaned.earlier.as_deref();
        let assessment = self.assess(curve, cleaned)?;
        let score_error = assessment.score_error();
        let Assessment {
            mut analysis, score, fit, null, null_score, divided, transit, flags: raised, ..
        } = assessment;
        *flags = raised;
        let odds = self.log_odds(curve, data).filter(|_| settings.statistic == Statistic::PosteriorOdds);
        let total = |score: f64| rounded(score + odds.unwrap_or(0.0), SCORE_DIGITS);
        let tuned = earlier.map_or(curve, |earlier| &earlier.curve);

        let mut scored = Scored {
            score: total(divided.map_or(score.value, |[periodic, _]| periodic.later)),
            score_error,
            earlier_score: divided.map(|[periodic, _]| total(periodic.earlier)),
            period: rounded(fit.period, 9),
            period_error: fit.period_error.map(|error| rounded(error, 3)),
            cycles: rounded(fit.cycles, 9),
            amplitude: rounded(fit.waveform.amplitude(), 6),
            phase: (fit.waveform.phase() * 1e6).round() / 1e6 % 1.0,
            mean: rounded(cleaned.mean(&fit), 9),
            reference_band: (settings.join || curve.is_joined())
                .then(|| self.prior().reference_band(tuned).into()),
            sigma: fit.noise.map(|noise| rounded(noise.sigma(), 4)),
            tau: fit.noise.map(|noise| rounded(noise.tau(), 4)),
            kernel: fit.process.map(|noise| noise.kernel()),
            error_scale: fit.process.map(|noise| noise.error_scale()),
            shape_parameters: fit.waveform.parameters().into_iter().map(|value| rounded(value, 6)).collect(),
            transit: transit.map(Box::new),
            log_prior_odds: odds,
            null_scores: vec![total(divided.map_or(null_score.value, |[_, null]| null.later))],
            null_period: rounded(analysis.period(&null, &null_score), 9),
            ..Scored::default()
        };
        for realisation in 1..settings.nulls {
            let template = settings.null_template.draw(&curve.id, realisation, analysis.max_cycles())?;
            let (score, failed) = self.statistic(&mut analysis, &template);
            flags.extend(failed.then_some(Flag::NullLaplaceFailed));
            let divided = earlier.map(|earlier| earlier.divide(self, data, &template, &score)).transpose()?;
            let is_converged = divided.map_or(score.is_converged(), |divided| divided.is_converged);
            flags.extend((!is_converged).then_some(Flag::Unconverged));
            scored.null_scores.push(total(divided.map_or(score.value, |divided| divided.later)));
        }
        for realisation in 0..settings.simulations {
            let mock = self.mock(curve, data, realisation)?;
            scored
                .mock_scores
                .push(total(self.statistic(&mut self.analysis(curve, &mock)?, &Periodic).0.value));
        }
        Ok(scored)
    }

    /// Noise at the curve's times and errors: from the band's prior, or from the curve's own fit if that is wide.
    fn mock(&self, curve: &Curve, data: &LightCurve, realisation: usize) -> Result<LightCurve, Error> {
        let mut random = stream(
            self.settings().null_template.seed,
            &format!("mock {}", curve.band),
            &curve.id,
            realisation as u64,
        );
        let has_family = self.settings().noise_model == NoiseModel::Family;
        let noise = match (self.shared_family(curve, data)?, self.shared_walk(curve, data)?) {
            (Some(family), _) => draw_process(&family, &mut random),
            (None, _) if has_family => own_noise(data, self.settings().error_scale)?,
            (None, Some(prior)) => draw_scales(&prior, &mut random).into(),
            (None, None) => NoisePosterior::find_mode(data, &NoisePrior::wide(data))?.into(),
        };
        gaussian_mock(data, &noise, &mut random)
    }
}

fn is_finite(scored: &Scored) -> bool {
    let fit = [scored.score, scored.period, scored.amplitude, scored.phase, scored.mean, scored.null_period];
    let optional = [scored.score_error, scored.earlier_score, scored.period_error, scored.sigma, scored.tau];
    fit.iter()
        .chain(optional.iter().flatten())
        .chain(&scored.shape_parameters)
        .chain(&scored.null_scores)
        .chain(&scored.mock_scores)
        .all(|x| x.is_finite())
}
