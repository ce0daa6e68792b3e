//! A look below the default range, for the star that was taken for a quasar.

use nst_templates::{Periodic, Shape};
use serde::Serialize;

use crate::preset::Spacing;
use crate::{Bin, Curve, Error, Flag, PeriodPrior, Preset, Search, Settings, Status, SurveyPrior, flags};

/// A shorter period is named if its ln B passes the searched range's, and zero, by this much.
const FAR_STRONGER: f64 = 10.0;
/// The look covers at most this many points times cycles, which takes about half a second.
const MOST_WORK: f64 = 3e7;

/// A period below the range that was searched, and far stronger than any in it.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ShorterPeriod {
    /// In days.
    pub period: f64,
    /// ln B for a sine below the range.
    pub score: f64,
    /// Whether it is that of the month or the day, as a systematic's would be.
    pub is_alias: bool,
}

/// Searches for a sine from the shortest period of stars up to the default range, in which ln B was `log_bayes`.
pub(super) fn look(asked: &Settings, curve: &Curve, log_bayes: f64) -> Result<Option<ShorterPeriod>, Error> {
    let default = PeriodPrior::default().min_period;
    let data = curve.data.without_stray_times();
    let is_wanted = asked.periods.min_period == default && asked.after.is_none();
    let Some(spacing) = Spacing::of(&data).filter(|_| is_wanted) else { return Ok(None) };
    let shortest = Preset::Stars.shortest_on(&spacing).max(data.len() as f64 * data.span() / MOST_WORK);
    if shortest >= default {
        return Ok(None);
    }
    let mut settings = Preset::Stars.over(Settings::default())?;
    settings.shape = Shape::default();
    settings.periods.min_period = shortest;
    // The prior falls to zero over the last factor of 1.2.
    settings.periods.max_period = Some(1.2 * default);
    settings.bin = Bin::following(shortest, &settings.shape);
    let search = Search::with_prior(settings, SurveyPrior::of(Vec::new()), None)?;
    let cleaned = search.clean(curve);
    if cleaned.status != Status::Ok {
        return Ok(None);
    }
    let mut analysis = search.analysis(curve, &cleaned.data)?;
    let score = analysis.bayes_factor(&Periodic);
    if score.value < log_bayes.max(0.0) + FAR_STRONGER {
        return Ok(None);
    }
    let fit = analysis.fit(&Periodic, &score)?;
    let flags = flags::of_fit(&fit, cleaned.data.span(), &search.settings().periods, analysis.family());
    let found =
        ShorterPeriod { period: fit.period, score: score.value, is_alias: flags.contains(&Flag::Alias) };
    Ok(Some(found).filter(|found| found.period < default))
}
