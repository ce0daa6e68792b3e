//! One object in depth.

mod amplitude;
mod holdout;
mod later;
mod periodogram;
mod posterior;
mod record;
mod trials;
mod verdict;
mod window;

use nst_evidence::{Analysis, prior_odds_offset};
use nst_gp::LightCurve;
use nst_templates::{Periodic, Template};

pub use amplitude::{AmplitudePosterior, Limit};
pub use holdout::Holdout;
pub use later::Later;
pub use posterior::PeriodPeak;
pub use record::{BestFit, Inspection, NoiseEstimate, PValue, Part, PeriodogramRow, StatisticRow};
use trials::Trials;

use crate::error::require;
use crate::join::Objects;
use crate::row::rounded;
use crate::validate::{Progress, each};
use crate::{Curve, Error, Flag, Portrait, Search, Statistic, Status, Survey, flags};

/// How deep to look.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct InspectPlan {
    /// The null templates of random lengths behind one p-value. Default 999.
    pub nulls: usize,
    /// The mocks of the curve's own noise behind the other. Default 999.
    pub simulations: usize,
    /// The share of the points, the latest, to predict from the rest.
    pub holdout: Option<f64>,
    /// The most periods at which the amplitude gets an upper limit. Default 120.
    pub limits: usize,
}

impl Default for InspectPlan {
    fn default() -> Self {
        Self { nulls: 999, simulations: 999, holdout: None, limits: 120 }
    }
}

impl Search {
    /// Looks at one object of `survey`: one curve, or several that are [joined](Curve::join).
    /// `progress` is told of each null template and each simulation.
    pub fn inspect(
        &self,
        survey: &dyn Survey,
        parts: &[Curve],
        plan: &InspectPlan,
        progress: Progress,
    ) -> Result<Inspection, Error> {
        require(plan.nulls.max(plan.simulations) <= 1_000_000, || {
            "`nulls` and `simulations` must be at most 1,000,000".into()
        })?;
        require(plan.holdout.is_none_or(|share| share > 0.0 && share < 1.0), || {
            "`holdout` must be between 0 and 1".into()
        })?;
        let settings = self.settings();
        require(plan.holdout.is_none() || settings.after.is_none(), || {
            "give `after` or `holdout`, not both".into()
        })?;
        let curve = &Curve::join(parts.to_vec());
        let cleaned = self.clean(curve);
        let data = &cleaned.data;
        if cleaned.status != Status::Ok {
            return Err(Error::Skipped { status: cleaned.status, points: data.len(), span: data.span() });
        }
        let earlier = cleaned.earlier.as_deref();
        let tuned = earlier.map_or(curve, |earlier| &earlier.curve);
        let mut analysis = self.analysis_of(curve, &cleaned)?;
        let null = settings.null_template.draw(&curve.id, 0, analysis.max_cycles())?;
        let has_one_id = parts.iter().all(|part| part.id == curve.id);
        let odds = |survey: &dyn Survey| self.log_odds_among(survey, curve, data);
        let odds = if has_one_id && earlier.is_none() {
            Objects::or_curves(survey, settings.join, odds)?
        } else {
            0.0
        };

        let score = self.statistic(&mut analysis, &Periodic).0;
        let fit = analysis.fit(&Periodic, &score)?;
        let has_left_the_prior = self.has_left_the_prior(tuned, &analysis);
        let mut flags = flags::of_fit(
            &fit,
            data.span(),
            earlier.map_or(&settings.periods, |earlier| &earlier.periods),
            analysis.family(),
        );
        flags.extend(has_left_the_prior.then_some(Flag::PriorConflict));
        flags.extend((cleaned.stray_rows > 0).then_some(Flag::StrayTime));
        flags.extend(
            cleaned.joint.as_ref().is_some_and(|joint| joint.disagree).then_some(Flag::BandsDisagree),
        );
        flags.dedup();

        let posterior = analysis.period_posterior(&Periodic);
        let noise = analysis.family_noise().clone();
        let trials = Trials { search: self, curve, data, score: score.value, progress };
        let holdout = plan
            .holdout
            .map(|share| holdout::test(self, curve, &cleaned, share, &fit.offsets))
            .transpose()?;
        let mut portrait = Portrait::new(self, curve, &cleaned, &analysis, [&Periodic, &null], false, &fit)?;
        let periodogram =
            periodogram::rows(&analysis, data, &settings.shape, &null, noise.mode(), &posterior)?;
        let (statistics, later) = match earlier {
            Some(earlier) => {
                let (row, later) = Later::new(
                    self,
                    earlier,
                    (&cleaned, &mut analysis),
                    (&score, &fit),
                    &null,
                    &mut portrait,
                )?;
                (vec![row], Some(later))
            }
            None => (self.statistics(&mut analysis, &null, odds)?, None),
        };
        // Trials on the whole curve know nothing of how it was chosen.
        let [nulls, simulations] = if later.is_some() { [0, 0] } else { [plan.nulls, plan.simulations] };
        let mut inspection = Inspection {
            id: curve.id.clone(),
            band: parts[0].band.clone(),
            n_points: data.len(),
            span: rounded(data.span(), 11),
            parts: Part::all(curve, &cleaned, &fit),
            reference_band: portrait.reference_band.clone(),
            bands: portrait.bands.clone(),
            statistics,
            later,
            fit: BestFit { mean: cleaned.mean(&fit), ..BestFit::new(&fit, &settings.shape) },
            noise: NoiseEstimate::new(&noise, analysis.family()),
            peaks: posterior::peaks(&posterior),
            null_template_p_value: trials.null_templates(nulls)?,
            simulation_p_value: trials.simulations(simulations, &noise, analysis.family())?,
            holdout,
            amplitude: AmplitudePosterior::new(
                data,
                &posterior,
                analysis.family(),
                &fit.process.unwrap_or(noise.mode()),
            )?,
            upper_limits: Limit::all(data, &periodogram, analysis.family(), &noise.mode(), plan.limits)?,
            flags,
            significant: false,
            verdict: String::new(),
            warnings: Vec::new(),
            prior: self.prior().describe_for(tuned),
            portrait,
            periodogram,
            posterior,
        };
        (inspection.significant, inspection.verdict) = verdict::judge(&inspection, settings);
        let has_wide_prior = has_left_the_prior || self.prior().shared(self.prior().band_of(tuned)).is_none();
        inspection.warnings = verdict::warnings(&inspection, parts, has_wide_prior);
        inspection.warnings.extend(self.unused_periods());
        Ok(inspection)
    }

    /// The log prior odds of an object among the others of `survey`; zero without a catalogue.
    fn log_odds_among(&self, survey: &dyn Survey, curve: &Curve, data: &LightCurve) -> Result<f64, Error> {
        let Some(own) = self.log_odds(curve, data).filter(|_| survey.size() > 1) else { return Ok(0.0) };
        let others = each(survey.size(), &|| (), |index| {
            let other = survey.curve(index)?;
            let cleaned = self.clean(&other);
            Ok(self.log_odds(&other, &cleaned.data).filter(|_| cleaned.status == Status::Ok))
        })?;
        Ok(own + prior_odds_offset(&others.into_iter().flatten().collect::<Vec<_>>()))
    }

    /// Every statistic with both templates. `odds` are the log prior odds.
    fn statistics(
        &self,
        analysis: &mut Analysis,
        null: &dyn Template,
        odds: f64,
    ) -> Result<Vec<StatisticRow>, Error> {
        let row = |&statistic: &Statistic| {
            let score = self.one_statistic(statistic, analysis, &Periodic).0;
            let null_score = self.one_statistic(statistic, analysis, null).0;
            let odds = if statistic == Statistic::PosteriorOdds { odds } else { 0.0 };
            Ok(StatisticRow {
                statistic,
                score: score.value + odds,
                period: analysis.fit(&Periodic, &score)?.period,
                null_score: null_score.value + odds,
                null_period: analysis.period(null, &null_score),
            })
        };
        Statistic::ALL.iter().map(row).collect()
    }
}
