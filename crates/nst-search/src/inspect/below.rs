//! A look at the short periods that the settings leave out or all but rule out, for the star that was taken for a quasar.

use nst_templates::{Periodic, Shape};
use serde::Serialize;

use crate::assess::{is_imposed, rests_on_one_event};
use crate::preset::Spacing;
use crate::{Bin, Curve, Error, LogFlux, PeriodPrior, Preset, Search, Settings, Status, SurveyPrior};

/// A shorter period is named if its ln B passes the searched range's, and zero, by this much.
const FAR_STRONGER: f64 = 10.0;
/// The look covers at most this many points times cycles, which takes about half a second.
const MOST_WORK: f64 = 3e7;
/// A prior that favours long periods is fair to those with fewer cycles than this.
const FEW_CYCLES: f64 = 10.0;

/// A period below the range that was searched, or where its prior is tiny, that is far stronger than the best.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ShorterPeriod {
    /// In days.
    pub period: f64,
    /// ln B for a sine among such periods, with none favoured.
    pub score: f64,
    /// Whether it is that of the month or the day, as a systematic's would be.
    pub is_alias: bool,
    /// The preset whose range holds it.
    pub preset: Preset,
}

/// Searches for a sine from the shortest period that the sampling allows up to where the `asked` settings, under
/// which ln B was `log_bayes`, give it a fair chance. It is searched in `log_flux` if the rest was.
pub(super) fn look(
    asked: &Settings,
    curve: &Curve,
    log_bayes: f64,
    log_flux: bool,
) -> Result<Option<ShorterPeriod>, Error> {
    let data = curve.data.without_stray_times();
    let Some(spacing) = Spacing::of(&data).filter(|_| asked.after.is_none()) else { return Ok(None) };
    let [of_stars, of_xrays] = [Preset::Stars, Preset::Xray].map(|preset| preset.shortest_on(&spacing));
    let shortest = of_stars.min(if spacing.is_even { of_xrays } else { of_stars });
    let shortest = shortest.max(data.len() as f64 * data.span() / MOST_WORK);
    let disfavoured = if asked.periods.slope > 0.0 { PeriodPrior::default().min_period } else { 0.0 };
    let longest = asked.periods.min_period.max(disfavoured.min(data.span() / FEW_CYCLES));
    if shortest > 0.9 * longest {
        return Ok(None);
    }
    let mut settings = Preset::Stars.over(Settings::default())?;
    settings.shape = Shape::default();
    settings.error_scale = asked.error_scale;
    settings.log_flux = if log_flux { LogFlux::On } else { LogFlux::Off };
    settings.periods.min_period = shortest;
    // The prior falls to zero over the last factor of 1.2.
    settings.periods.max_period = Some(1.2 * longest);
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
    if asked.is_guarded() && rests_on_one_event(&cleaned.data, &fit)? {
        return Ok(None);
    }
    let preset = if fit.period > of_stars { Preset::Stars } else { Preset::Xray };
    let found = ShorterPeriod {
        period: fit.period,
        score: score.value,
        is_alias: is_imposed(&fit, cleaned.data.span()),
        preset,
    };
    Ok(Some(found).filter(|found| found.period < longest))
}
