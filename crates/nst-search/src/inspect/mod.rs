//! One object in depth.

mod holdout;
mod posterior;
mod window;

use nst_evidence::{Analysis, NoisePosterior, PeriodNode, SignalFit, prior_odds_offset};
use nst_gp::{Drw, LightCurve, Measurement, Quantity};
use nst_templates::{CycleLengths, Periodic, Template, stream};
use rand::RngExt;
use serde::Serialize;

pub use holdout::Holdout;
pub use posterior::PeriodPeak;

use crate::error::require;
use crate::row::rounded;
use crate::simulate::gaussian_mock;
use crate::validate::{Progress, each};
use crate::{Cleaned, Curve, Error, Flag, Portrait, Search, Statistic, Status, Survey, flags};

/// The periodogram has this many frequencies for each cycle, within these limits.
const OVERSAMPLING: (f64, [usize; 2]) = (10.0, [1000, 500_000]);

/// How deep to look.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct InspectPlan {
    /// The null templates of random lengths behind one p-value. Default 999.
    pub nulls: usize,
    /// The damped-random-walk mocks behind the other. Default 999.
    pub simulations: usize,
    /// The share of the points, the latest, to predict from the rest.
    pub holdout: Option<f64>,
}

impl Default for InspectPlan {
    fn default() -> Self {
        Self { nulls: 999, simulations: 999, holdout: None }
    }
}

/// What there is to say of one object.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// The object's name; for a joined curve, that of the first part.
    pub id: String,
    /// Its band.
    pub band: String,
    /// The number of points after cleaning.
    pub n_points: usize,
    /// The span after cleaning, in days.
    pub span: f64,
    /// The curves that were used.
    pub parts: Vec<Part>,
    /// All four statistics.
    pub statistics: Vec<StatisticRow>,
    /// The best fit, by the statistic of the settings.
    pub fit: BestFit,
    /// The noise if there is no signal.
    pub noise: NoiseEstimate,
    /// The peaks of the period's posterior, heaviest first.
    pub peaks: Vec<PeriodPeak>,
    /// The score's rank among null templates of random lengths.
    pub null_template_p_value: Option<PValue>,
    /// Its rank among simulations of the noise.
    pub simulation_p_value: Option<PValue>,
    /// Whether the earlier data's period predicts the later data.
    pub holdout: Option<Holdout>,
    /// Reasons to look twice.
    pub flags: Vec<Flag>,
    /// The curve and its fit, for drawing.
    #[serde(skip)]
    pub portrait: Portrait,
    /// The period's posterior.
    #[serde(skip)]
    pub posterior: Vec<PeriodNode>,
    /// Scores at evenly spaced frequencies.
    #[serde(skip)]
    pub periodogram: Vec<PeriodogramRow>,
}

/// One of the curves of an object.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Part {
    /// Its id.
    pub id: String,
    /// Its band.
    pub band: String,
    /// Its points after cleaning.
    pub n_points: usize,
    /// Its points rejected as outliers.
    pub outliers: usize,
    /// Its fitted level, less the first part's.
    pub offset: f64,
}

/// One statistic with both templates.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StatisticRow {
    /// Which one.
    pub statistic: Statistic,
    /// With the periodic template.
    pub score: f64,
    /// Its best period.
    pub period: f64,
    /// With the null template of the settings.
    pub null_score: f64,
    /// Its best period.
    pub null_period: f64,
}

/// The parameters of the best fit, as `results.csv` names them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are those of `Scored`")]
pub struct BestFit {
    pub period: f64,
    pub period_error: Option<f64>,
    pub cycles: f64,
    pub amplitude: f64,
    pub phase: f64,
    pub mean: f64,
    pub sigma: Option<f64>,
    pub tau: Option<f64>,
    pub shape_parameters: std::collections::BTreeMap<String, f64>,
}

/// The posterior of the noise.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NoiseEstimate {
    /// The most probable σ.
    pub sigma: f64,
    /// One standard deviation of ln σ either side of its mean.
    pub sigma_interval: [f64; 2],
    /// The most probable τ, in days.
    pub tau: f64,
    /// The same for τ.
    pub tau_interval: [f64; 2],
}

/// A score's rank among others.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PValue {
    /// (1 + the others at least as high) / (1 + their number).
    pub p_value: f64,
    /// Their number.
    pub trials: usize,
    /// What it takes on trust.
    pub assumes: &'static str,
    /// The others' scores.
    #[serde(skip)]
    pub scores: Vec<f64>,
}

/// Everything at one trial frequency.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PeriodogramRow {
    /// In cycles a day.
    pub frequency: f64,
    /// The score with the errors as the only noise.
    pub white: f64,
    /// The score under the most probable noise without a signal.
    pub drw: f64,
    /// The null template's score under that noise.
    pub null: f64,
    /// The posterior's density in ln P.
    pub posterior: f64,
    /// The sampling's window function, from 0 to 1.
    pub window: f64,
}

const NULL_ASSUMPTION: &str = "It assumes nothing of the noise but that it favours no period. It is very conservative, and weak below about 5 cycles.";
const SIMULATION_ASSUMPTION: &str = "It assumes that the noise is a Gaussian damped random walk. Real quasars are not quite, which can make it far too small.";

fn rank(score: f64, scores: Vec<f64>, assumes: &'static str) -> Option<PValue> {
    let p_value = (1 + scores.iter().filter(|&&other| other.is_nan() || other >= score).count()) as f64
        / (1 + scores.len()) as f64;
    (!scores.is_empty()).then_some(PValue { p_value, trials: scores.len(), assumes, scores })
}

fn estimate(noise: &NoisePosterior) -> NoiseEstimate {
    let mean = |of: &dyn Fn([f64; 2]) -> f64| {
        noise.nodes().iter().map(|&(theta, share)| share * of(theta)).sum::<f64>()
    };
    let [sigma_interval, tau_interval] = [0, 1].map(|k| {
        let centre = mean(&|theta| theta[k]);
        [-1.0, 1.0].map(|side| (centre + side * mean(&|theta| (theta[k] - centre).powi(2)).sqrt()).exp())
    });
    NoiseEstimate { sigma: noise.mode().sigma(), sigma_interval, tau: noise.mode().tau(), tau_interval }
}

impl Search {
    /// Cleans each of `parts` and joins them. Each is described, with its outliers.
    fn join(&self, parts: &[Curve]) -> Result<(Cleaned, Vec<(Part, LightCurve)>), Error> {
        let cleaned: Vec<(&Curve, Cleaned)> = parts
            .iter()
            .map(|part| (part, Cleaned::new(part, self.settings())))
            .filter(|part| !part.1.data.is_empty())
            .collect();
        require(
            cleaned.windows(2).all(|pair| pair[0].0.is_in_magnitudes() == pair[1].0.is_in_magnitudes()),
            || {
                "some of these curves are magnitudes and others fluxes; only curves in the same units can be joined".into()
            },
        )?;
        let level = |part: &Cleaned| part.data.median() - cleaned[0].1.data.median();
        let data = LightCurve::join(&cleaned.iter().map(|part| part.1.data.clone()).collect::<Vec<_>>());
        let status = Cleaned::status_of(&data, self.settings());
        if status != Status::Ok {
            return Err(Error::Skipped { status, points: data.len(), span: data.span() });
        }
        let stray_rows = cleaned.iter().map(|part| part.1.stray_rows).sum();
        let describe = |(curve, part): &(&Curve, Cleaned)| Part {
            id: curve.id.clone(),
            band: curve.band.clone(),
            n_points: part.data.len(),
            outliers: part.outliers.len(),
            offset: level(part),
        };
        Ok((
            Cleaned { data, outliers: LightCurve::default(), stray_rows, status },
            cleaned.iter().map(|part| (describe(part), part.1.outliers.clone())).collect(),
        ))
    }

    /// The log prior odds of an object among the others of `survey`; zero without a catalogue.
    fn log_odds_among(&self, survey: &dyn Survey, curve: &Curve, data: &LightCurve) -> Result<f64, Error> {
        let Some(own) = self.log_odds(curve, data).filter(|_| survey.size() > 1) else { return Ok(0.0) };
        let others = each(survey.size(), &|| (), |index| {
            let other = survey.curve(index)?;
            let cleaned = Cleaned::new(&other, self.settings());
            Ok(self.log_odds(&other, &cleaned.data).filter(|_| cleaned.status == Status::Ok))
        })?;
        Ok(own + prior_odds_offset(&others.into_iter().flatten().collect::<Vec<_>>()))
    }

    /// Looks at one object of `survey`: one curve, or several that each keep an offset of their own.
    /// `progress` is told of each null template and each simulation.
    pub fn inspect(
        &self,
        survey: &dyn Survey,
        parts: &[Curve],
        plan: &InspectPlan,
        progress: Progress,
    ) -> Result<Inspection, Error> {
        require(plan.nulls.max(plan.simulations) <= 1_000_000, || {
            "nulls and simulations must be at most 1,000,000".into()
        })?;
        require(plan.holdout.is_none_or(|share| share > 0.0 && share < 1.0), || {
            "holdout must be between 0 and 1".into()
        })?;
        let (mut cleaned, described) = self.join(parts)?;
        let (mut described, outliers): (Vec<Part>, Vec<LightCurve>) = described.into_iter().unzip();
        let (curve, data, settings) = (&parts[0], &cleaned.data, self.settings());
        let mut analysis = self.analysis(curve, data)?;
        let null = settings.null_template.draw(&curve.id, 0, analysis.max_cycles())?;
        let odds = if parts.len() == 1 { self.log_odds_among(survey, curve, data)? } else { 0.0 };

        let score = self.statistic(&mut analysis, &Periodic).0;
        let fit = analysis.fit(&Periodic, &score)?;
        described.iter_mut().zip(&fit.offsets).for_each(|(part, offset)| part.offset += offset);
        let levelled = described.iter().zip(&outliers).flat_map(|(part, outliers)| {
            outliers.rows().map(|row| Measurement { value: row.value - part.offset, ..row })
        });
        cleaned.outliers = LightCurve::screen(levelled.collect(), Quantity::Flux).0;
        let mut flags = flags::of_fit(&fit, data.span(), &settings.periods, analysis.noise_prior());
        flags.extend((cleaned.stray_rows > 0).then_some(Flag::StrayTime));
        let (posterior, noise) = (analysis.period_posterior(&Periodic), analysis.noise().clone());
        Ok(Inspection {
            id: curve.id.clone(),
            band: curve.band.clone(),
            n_points: data.len(),
            span: rounded(data.span(), 11),
            parts: described,
            statistics: self.statistics(&mut analysis, &null, odds)?,
            fit: self.best_fit(&fit),
            noise: estimate(&noise),
            peaks: posterior::peaks(&posterior),
            null_template_p_value: rank(
                score.value,
                self.null_scores(curve, data, plan.nulls, progress)?,
                NULL_ASSUMPTION,
            ),
            simulation_p_value: rank(
                score.value,
                self.mock_scores(curve, data, &noise, plan.simulations, progress)?,
                SIMULATION_ASSUMPTION,
            ),
            holdout: plan
                .holdout
                .map(|share| holdout::test(self, curve, data, share, &fit.offsets))
                .transpose()?,
            flags,
            portrait: Portrait::new(curve, &cleaned, &analysis, [&Periodic, &null], false, &fit)?,
            periodogram: self.periodogram(&analysis, data, &null, noise.mode(), &posterior)?,
            posterior,
        })
    }

    fn best_fit(&self, fit: &SignalFit) -> BestFit {
        let SignalFit { period, period_error, cycles, mean, .. } = *fit;
        let (amplitude, phase) = (fit.waveform.amplitude(), fit.waveform.phase());
        let shape_parameters =
            self.settings().shape.parameter_names().into_iter().zip(fit.waveform.parameters()).collect();
        let (sigma, tau) = fit.noise.map(|noise| (noise.sigma(), noise.tau())).unzip();
        BestFit { period, period_error, cycles, amplitude, phase, mean, sigma, tau, shape_parameters }
    }

    fn statistics(
        &self,
        analysis: &mut Analysis,
        null: &dyn Template,
        odds: f64,
    ) -> Result<Vec<StatisticRow>, Error> {
        let row = |&statistic: &Statistic| {
            let [periodic, null_fit] =
                [&Periodic, null].map(|template| self.one_statistic(statistic, analysis, template).0);
            let odds = if statistic == Statistic::PosteriorOdds { odds } else { 0.0 };
            let (period, null_period) =
                (analysis.fit(&Periodic, &periodic)?.period, analysis.period(null, &null_fit));
            Ok(StatisticRow {
                statistic,
                score: periodic.value + odds,
                period,
                null_score: null_fit.value + odds,
                null_period,
            })
        };
        Statistic::ALL.iter().map(row).collect()
    }

    fn null_scores(
        &self,
        curve: &Curve,
        data: &LightCurve,
        count: usize,
        progress: Progress,
    ) -> Result<Vec<f64>, Error> {
        let mut recipe = self.settings().null_template;
        recipe.cycle_lengths = CycleLengths::Random;
        // Lots share one analysis, and with it the null evidence.
        let lots = each(count.div_ceil(16), &|| (), |lot| {
            let mut analysis = self.analysis(curve, data)?;
            let score = |realisation: usize| {
                let template = recipe.draw(&curve.id, realisation, analysis.max_cycles())?;
                progress();
                Ok(self.statistic(&mut analysis, &template).0.value)
            };
            (16 * lot..count.min(16 * lot + 16)).map(score).collect::<Result<Vec<f64>, Error>>()
        })?;
        Ok(lots.concat())
    }

    /// Each mock's noise is drawn from the posterior of the curve's own.
    fn mock_scores(
        &self,
        curve: &Curve,
        data: &LightCurve,
        noise: &NoisePosterior,
        count: usize,
        progress: Progress,
    ) -> Result<Vec<f64>, Error> {
        each(count, progress, |run| {
            let mut random = stream(self.settings().null_template.seed, "inspect", &curve.id, run as u64);
            let mut left: f64 = random.random();
            let node = noise.nodes().iter().find(|node| {
                left -= node.1;
                left < 0.0
            });
            let mock =
                gaussian_mock(data, &node.map_or(noise.mode(), |node| Drw::from_logs(node.0)), &mut random)?;
            Ok(self.statistic(&mut self.analysis(curve, &mock)?, &Periodic).0.value)
        })
    }

    fn periodogram(
        &self,
        analysis: &Analysis,
        data: &LightCurve,
        null: &dyn Template,
        noise: Drw,
        posterior: &[PeriodNode],
    ) -> Result<Vec<PeriodogramRow>, Error> {
        let (range, (density, [fewest, most])) = (analysis.cycles(), OVERSAMPLING);
        let count =
            ((density * self.settings().shape.sharpness() * range.width()) as usize).clamp(fewest, most);
        let (first, step) = (range.low / data.span(), range.width() / data.span() / (count - 1) as f64);
        let frequencies: Vec<f64> = (0..count).map(|k| first + step * k as f64).collect();
        let (white, drw) = (
            analysis.spectrum(&Periodic, None, &frequencies)?,
            analysis.spectrum(&Periodic, Some(noise), &frequencies)?,
        );
        let (null, window) = (
            analysis.spectrum(null, Some(noise), &frequencies)?,
            window::power(data.time(), first, step, count),
        );
        let row = |k: usize| {
            let posterior = posterior::density_at(posterior, 1.0 / frequencies[k]);
            PeriodogramRow {
                frequency: frequencies[k],
                white: white[k],
                drw: drw[k],
                null: null[k],
                posterior,
                window: window[k],
            }
        };
        Ok((0..count).map(row).collect())
    }
}
