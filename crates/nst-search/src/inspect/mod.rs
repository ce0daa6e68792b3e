//! One object in depth.

mod aliases;
mod amplitude;
mod below;
mod holdout;
mod kind;
mod later;
mod periodogram;
mod plan;
mod posterior;
mod record;
mod residuals;
mod rivals;
mod stage;
mod trials;
mod verdict;
mod warnings;
mod window;

use nst_evidence::{Analysis, Score, prior_odds_offset};
use nst_gp::LightCurve;
use nst_templates::{Periodic, Shape, Template};

use crate::after::confirming;
use crate::assess::Assessment;
pub use crate::fit::NoiseEstimate;
use crate::fit::WholeFit;
use crate::join::Objects;
use crate::number::rounded;
use crate::progress::{Progress, each};
use crate::{
    Cleaned, Curve, Days, Drift, Error, Flag, Portrait, Search, Settings, Statistic, Status, Supervisor,
    Survey,
};
use aliases::Aliases;
pub use amplitude::{AmplitudePosterior, Limit};
pub use below::ShorterPeriod;
pub use holdout::Holdout;
use kind::{Contest, Test};
pub use kind::{Kind, QuasiPeriodic};
pub use later::Later;
pub use periodogram::PeriodogramRow;
pub use plan::InspectPlan;
use plan::TRIALS;
pub use posterior::{PeriodPeak, Relation};
pub use record::{BestFit, Inspection, PValue, Part, StatisticRow};
use residuals::Peeling;
pub use residuals::Signal;
use stage::{Counter, enter};
use trials::Trials;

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
        plan.validate(self.settings())?;
        let Cleaned { status, data, .. } = self.clean(&Curve::join(parts.to_vec()));
        if status != Status::Ok {
            return Err(Error::Skipped { status, points: data.len(), span: data.span() });
        }
        self.inspect_under(survey, parts, plan, &Counter(progress))
    }

    /// The same, under a `supervisor` that is told of each stage and each trial, and may cancel.
    ///
    /// A curve that cannot be searched gives an error with its cause and its cure.
    pub fn inspect_under(
        &self,
        survey: &dyn Survey,
        parts: &[Curve],
        plan: &InspectPlan,
        supervisor: &dyn Supervisor,
    ) -> Result<Inspection, Error> {
        let settings = self.settings();
        plan.validate(settings)?;
        // Both kinds of signal are looked for, whichever is asked for. Only what was asked for need be exact.
        let drifts = settings.shape.is_quasi_periodic();
        let strict = match drifts && settings.after.is_none() {
            true => &self.with_settings(Settings { shape: Shape::default(), ..settings.clone() }),
            false => self,
        };
        let drifting = if drifts {
            (self, &settings.shape)
        } else {
            (&self.by_default_route(), &Shape::quasi_periodic())
        };
        let has_both = settings.has_log_bayes() && settings.after.is_none();
        strict.inspect_beside(has_both.then_some(drifting), survey, parts, plan, supervisor)
    }

    /// The same, where a search for a `drifting` shape competes with this one.
    fn inspect_beside(
        &self,
        drifting: Option<(&Self, &Shape)>,
        survey: &dyn Survey,
        parts: &[Curve],
        plan: &InspectPlan,
        supervisor: &dyn Supervisor,
    ) -> Result<Inspection, Error> {
        let settings = self.settings();
        enter(supervisor, "Searching", 0)?;
        let curve = &Curve::join(parts.to_vec());
        let cleaned = self.clean(curve);
        let data = &cleaned.data;
        if cleaned.status != Status::Ok {
            let cause = self.why_skipped(curve, &cleaned);
            return Err(Error::Setting(format!(
                "the curve cannot be searched ({}): {cause}",
                cleaned.status
            )));
        }
        let earlier = cleaned.earlier.as_deref();
        let tuned = earlier.map_or(curve, |earlier| &earlier.curve);
        let has_one_id = parts.iter().all(|part| part.id == curve.id);
        let odds = |survey: &dyn Survey| self.log_odds_among(survey, curve, data);
        let odds = if has_one_id && earlier.is_none() {
            Objects::or_curves(survey, settings.join, odds)?
        } else {
            0.0
        };

        let (strict, quasi_periodic) = rayon::join(
            || self.assess_with_posterior(curve, &cleaned),
            || drifting.map_or(Ok(None), |(search, shape)| search.oscillation(shape, curve, &cleaned)),
        );
        let ((assessment, posterior), quasi_periodic) = (strict?, quasi_periodic?);
        let score_error = assessment.score_error();
        let Assessment {
            mut analysis,
            score,
            fit,
            null,
            null_score,
            divided,
            has_wide_prior,
            alternates,
            gap_aliases,
            transit,
            flags,
        } = assessment;
        let is_one_event = flags.contains(&Flag::OneEvent);

        enter(supervisor, "Measuring the period's posterior", 0)?;
        // Only the curve's own scores need be exact.
        let quick = &self.by_default_route();
        let noise = analysis.family_noise().clone();
        let range = analysis.cycles();
        let mut peaks = posterior::peaks(&posterior, data.span(), score.value);
        rivals::relate(&mut peaks, data, fit.period);
        let trials =
            Trials { search: quick, curve, data, score: score.value, cycles: range.width(), supervisor };
        let holdout = plan
            .holdout
            .map(|share| holdout::test(quick, curve, &cleaned, share, &fit.offsets))
            .transpose()?;
        let mut portrait = Portrait::new(self, curve, &cleaned, &analysis, [&Periodic, &null], false, &fit)?;
        let periodogram =
            periodogram::rows(&analysis, data, &self.shape_for(data), &null, noise.mode(), &posterior)?;
        enter(supervisor, "Scoring the other statistics", 0)?;
        let (statistics, later) = match earlier.zip(divided) {
            Some((earlier, [periodic, of_null])) => {
                let candidates = plan.picked_from as usize;
                portrait.forecast = quick.forecast(&cleaned, &fit, periodic.later, candidates)?;
                let row = StatisticRow {
                    statistic: Statistic::BayesFactor,
                    score: periodic.later,
                    period: fit.period,
                    null_score: of_null.later,
                    null_period: analysis.period(&null, &null_score),
                };
                let needed = if is_one_event { None } else { Some(confirming(candidates, settings.fdr)) };
                let scores = [periodic.later, periodic.earlier];
                (vec![row], Some(Later::new(earlier, data, scores, needed, portrait.forecast.as_ref())))
            }
            None => (self.statistics(&mut analysis, [score, null_score], &null, odds)?, None),
        };
        let scores = [statistics[0].score, statistics[0].null_score];
        let handicap = if is_one_event { f64::INFINITY } else { plan::handicap(scores[1], settings) };
        let mut contest = Contest {
            strict: Test { score: scores[0], handicap },
            drifting: quasi_periodic.as_ref().map(Test::of),
            further: 0.0,
            threshold: plan.threshold(),
        };
        let peeling = Peeling { search: self, curve, data, null: &null, plan };
        let peeled = peeling.beside(&mut contest, &fit, supervisor)?;
        let has_signal = contest.kind() != Kind::Noise;
        let oscillation = quasi_periodic.as_ref().filter(|_| has_signal && contest.favours_drift());
        let is_significant = has_signal && oscillation.is_none();
        if let Some(oscillation) = oscillation {
            portrait.drift.clone_from(&oscillation.drift);
        } else if is_significant && portrait.drift.is_none() {
            portrait.drift = Drift::new(&cleaned, &fit, &Periodic)?;
        }
        let fits = match (oscillation, &peeled) {
            (Some(oscillation), _) => std::slice::from_ref(&oscillation.fit),
            (None, Some(peeled)) => &peeled.fits,
            (None, None) => std::slice::from_ref(&fit),
        };
        let whole_fit = WholeFit::new(self, (curve, &cleaned), &mut analysis, fits, has_signal)?;
        let (periods, residuals) =
            peeled.filter(|_| plan.periods > 1).map(|own| (own.signals, own.left)).unzip();
        let flags = oscillation.map_or(flags, |oscillation| oscillation.flags.clone());
        let best_score = oscillation.map_or(scores[0], |oscillation| oscillation.score);
        if is_significant && later.is_none() {
            let aliases = Aliases { search: quick, curve, data, analysis: &analysis, log_bayes: scores[0] };
            aliases.add_to(&mut peaks, &fit, &periodogram)?;
        }
        enter(supervisor, "Looking below the range, and at the amplitude", 0)?;
        // A period that is significant under this prior needs no kinder one.
        let is_news =
            |shorter: &ShorterPeriod| !(is_significant && rivals::are_same(data, fit.period, shorter.period));
        let log_flux = self.prior().takes_logarithm(curve, settings);
        let shorter_period = below::look(quick.settings(), curve, best_score, log_flux)?.filter(is_news);
        let beside = fit.process.unwrap_or(noise.mode());
        let amplitude = AmplitudePosterior::new(data, &posterior, analysis.family(), &beside)?;
        let upper_limits = Limit::all(data, &periodogram, analysis.family(), &noise.mode(), plan.limits)?;

        // Trials on the whole curve know nothing of how it was chosen.
        // They test a strict period, so beside an oscillation they are made only if asked for.
        let is_wanted = |count: usize| later.is_none() && (oscillation.is_none() || count != TRIALS);
        let [nulls, simulations] =
            [plan.nulls, plan.simulations].map(|count| if is_wanted(count) { count } else { 0 });
        let mut inspection = Inspection {
            id: curve.id.clone(),
            band: parts[0].band.clone(),
            n_points: data.len(),
            span: rounded(data.span(), 11),
            period_range: [range.high, range.low].map(|cycles| rounded(data.span() / cycles, 9)),
            parts: Part::all(curve, &cleaned, &fit),
            reference_band: portrait.reference_band.clone(),
            bands: portrait.bands.clone(),
            statistics,
            score_error,
            later,
            quasi_periodic,
            kind: Kind::Noise,
            fit: BestFit { mean: cleaned.mean(&fit), ..BestFit::new(&fit, &settings.shape) },
            transit,
            noise: NoiseEstimate::new(&noise, analysis.family()),
            noise_check: whole_fit.noise_check.clone(),
            whole_fit,
            peaks,
            gap_aliases,
            shorter_period,
            periods: periods.unwrap_or_default(),
            residuals,
            null_template_p_value: trials.null_templates(nulls)?,
            simulation_p_value: trials.simulations(simulations, &noise, analysis.family())?,
            holdout,
            amplitude,
            upper_limits,
            flags,
            log_flux,
            dropped: cleaned.dropped(),
            picked_from: plan.picked_from,
            significant: false,
            verdict: String::new(),
            warnings: Vec::new(),
            prior: self.prior().describe_for(tuned),
            portrait,
            periodogram,
            posterior,
        };
        let rivals = rivals::sentence(&inspection.peaks, data, Days(fit.period));
        (inspection.kind, inspection.verdict) =
            verdict::judge(&inspection, &contest, (settings, plan), rivals);
        inspection.significant = inspection.kind != Kind::Noise;
        inspection.warnings = warnings::all(&inspection, parts, settings, has_wide_prior);
        if inspection.later.is_none() && !is_one_event {
            let significant = inspection.significant && inspection.oscillation().is_none();
            let magnitudes = curve.is_in_magnitudes();
            let features = rivals::brief_features(data, &fit, significant, magnitudes)?;
            let features = features.filter(|_| settings.shape.harmonics() > 0);
            let double = (significant && alternates).then(|| rivals::double(fit.period));
            inspection.warnings.extend(features.or(double));
            inspection.warnings.extend(warnings::of_outliers(&cleaned, magnitudes));
        }
        inspection.warnings.extend(inspection.noise_check.warning(inspection.significant));
        inspection.warnings.extend(self.remarks_on(survey, parts));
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

    /// Every statistic with both templates, given their `own` scores. `odds` are the log prior odds.
    fn statistics(
        &self,
        analysis: &mut Analysis,
        own: [Score; 2],
        null: &dyn Template,
        odds: f64,
    ) -> Result<Vec<StatisticRow>, Error> {
        let mut rows: Vec<StatisticRow> = Vec::new();
        for &statistic in Statistic::ALL {
            if let (Statistic::PosteriorOdds, Some(bayes)) = (statistic, rows.first()) {
                let [score, null_score] = [bayes.score + odds, bayes.null_score + odds];
                rows.push(StatisticRow { statistic, score, null_score, ..bayes.clone() });
                continue;
            }
            let is_own = statistic == self.settings().statistic;
            let [score, null_score] = if is_own {
                own
            } else {
                [&Periodic, null].map(|template| self.one_statistic(statistic, analysis, template).0)
            };
            rows.push(StatisticRow {
                statistic,
                score: score.value,
                period: analysis.fit(&Periodic, &score)?.period,
                null_score: null_score.value,
                null_period: analysis.period(null, &null_score),
            });
        }
        Ok(rows)
    }
}
