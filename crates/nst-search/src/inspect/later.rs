//! What one object's later points say of its period.

use nst_evidence::{Analysis, Score, SignalFit};
use nst_templates::{Periodic, Template};
use serde::Serialize;

use super::StatisticRow;
use crate::after::{DISFAVOURED, Earlier, confirming};
use crate::{Cleaned, Days, Error, Forecast, Outcome, Portrait, Search, Statistic};

/// The test of a period on the points after a cut.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Later {
    /// The time of the cut.
    pub after: f64,
    /// The number of points after it.
    pub n_later: usize,
    /// The ln B that they add.
    pub score: f64,
    /// ln B of the earlier points.
    pub earlier_score: f64,
    /// What that comes to.
    pub outcome: Outcome,
    /// As in the [`Forecast`].
    pub years_to_settle: Option<f64>,
    /// The outcome, in a sentence or two.
    #[serde(skip)]
    pub(super) verdict: String,
}

impl Forecast {
    /// How long an undecided period will stay so, in a sentence.
    pub fn outlook(&self) -> String {
        match self.years_to_settle {
            Some(years) => format!("If it is real, about {years} more years of such data would confirm it."),
            None => format!(
                "Even if it is real, {} more years of such data would probably not confirm it.",
                self.horizon
            ),
        }
    }
}

impl Later {
    /// Tests the periodic template, whose `score` and `fit` on all the points are given, and adds the forecast to
    /// `portrait`, for one of so many `candidates`. Also returns the later points' scores with both templates.
    pub(super) fn new(
        search: &Search,
        earlier: &Earlier,
        (cleaned, analysis): (&Cleaned, &mut Analysis),
        (score, fit): (&Score, &SignalFit),
        null: &dyn Template,
        (portrait, candidates): (&mut Portrait, usize),
    ) -> Result<(StatisticRow, Self), Error> {
        let [score, earlier_score] = earlier.divide(search, &cleaned.data, &Periodic, score)?;
        let null_score = analysis.bayes_factor(null);
        let row = StatisticRow {
            statistic: Statistic::BayesFactor,
            score,
            period: fit.period,
            null_score: earlier.divide(search, &cleaned.data, null, &null_score)?[0],
            null_period: analysis.period(null, &null_score),
        };
        portrait.forecast = search.forecast(cleaned, fit, score, candidates)?;

        let needed = confirming(candidates, search.settings().fdr);
        let outcome = Outcome::of(score, score >= needed);
        let n_later = cleaned.data.len() - earlier.cleaned.data.len();
        let mut verdict = format!(
            "The period, {}, is {outcome}: the {n_later} points after {} add ln B = {score:.2} to the earlier \
             {earlier_score:.2}, where {needed:.1} confirms and {DISFAVOURED} disfavours.",
            Days(portrait.forecast.as_ref().map_or(fit.period, |forecast| forecast.period)),
            earlier.time,
        );
        if let Some(forecast) = portrait.forecast.as_ref().filter(|_| outcome == Outcome::Undecided) {
            verdict += &format!(" {}", forecast.outlook());
        }
        let years_to_settle = portrait.forecast.as_ref().and_then(|forecast| forecast.years_to_settle);
        Ok((
            row,
            Self { after: earlier.time, n_later, score, earlier_score, outcome, years_to_settle, verdict },
        ))
    }
}
