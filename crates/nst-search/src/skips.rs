//! Why a curve cannot be searched: its one cause, and a cure that changes it.

use crate::days::two_digits_below;
use crate::{Bin, Cleaned, Curve, Days, Error, PeriodPrior, Row, Search, Settings, Status, Survey};

fn points(count: usize) -> String {
    format!("{count} point{}", if count == 1 { "" } else { "s" })
}

/// The cure for a range that is too long for the curve. The bins follow it.
fn shorter_range(settings: &Settings) -> String {
    match settings.periods.min_period {
        days if days == PeriodPrior::default().min_period => {
            "give `preset = stars` or `preset = xray`, or a shorter `min_period`".into()
        }
        days => format!(
            "give a `min_period` shorter than {}; a number is days unless it has a unit, as 100s has",
            Days(days)
        ),
    }
}

fn too_short(span: f64, settings: &Settings) -> String {
    format!(
        "its span, {:.3}, holds fewer than {} cycles of the shortest period, {}; {}",
        Days(span),
        settings.periods.min_cycles,
        Days(settings.periods.min_period),
        shorter_range(settings)
    )
}

fn too_few_points(curve: &Curve, cleaned: &Cleaned, settings: &Settings) -> String {
    let rows = curve.data.len();
    let left = cleaned.data.len();
    let unbinned = rows.saturating_sub(cleaned.outliers.len() + cleaned.stray_rows);
    let for_shape = 2 * settings.shape.harmonics() + 2;
    let needed = settings.min_points.max(for_shape);
    let bins = match settings.bin {
        Bin::Days(days) => format!("bins of {:.3}", Days(days)),
        _ => "nightly bins".into(),
    };
    let is_brief = curve.data.span() <= settings.periods.min_period * settings.periods.min_cycles;
    let (cause, cure) = match () {
        () if rows > 1 && curve.data.span() == 0.0 => {
            (format!("all {rows} rows have the same time"), "name another `time_column`".into())
        }
        () if unbinned >= needed && settings.bin != Bin::None => (
            format!("{bins} merged its {rows} rows into {}", points(left)),
            if is_brief { shorter_range(settings) } else { "give `bin = none`".into() },
        ),
        () if rows >= needed && !cleaned.outliers.is_empty() => (
            format!("{} of its {rows} rows were taken for outliers", cleaned.outliers.len()),
            "give `outliers = none`".into(),
        ),
        () if left >= for_shape.max(4) => {
            (format!("it has {}", points(left)), format!("give `min_points = {left}`"))
        }
        () if left >= settings.min_points => {
            (format!("it has {}", points(left)), "give `shape = sine`".into())
        }
        () => (format!("it has {}", points(left)), "only more data can help".into()),
    };
    format!("{cause}, and {needed} are needed; {cure}")
}

impl Search {
    /// The cause of a `cleaned` curve's status, and its cure.
    pub(crate) fn why_skipped(&self, curve: &Curve, cleaned: &Cleaned) -> String {
        let settings = self.settings();
        let periods = &settings.periods;
        let span = cleaned.data.span();
        let times = curve.data.time();
        let extent = || {
            let [first, last] = [times.first(), times.last()].map(|time| time.copied().unwrap_or(0.0));
            format!("give an `after` well between its first and last times, {first:.1} and {last:.1}")
        };
        match cleaned.status {
            Status::TooFewPoints => too_few_points(curve, cleaned, settings),
            Status::Constant => format!(
                "every value is {}, so nothing varies; if that is the wrong column, name another with `value_column`",
                cleaned.data.median()
            ),
            Status::TooShort if settings.after.is_some() => format!(
                "its earlier points hold fewer than {} cycles of {}; give a later `after`, or a shorter `min_period`",
                periods.min_cycles,
                Days(periods.min_period)
            ),
            Status::TooShort => too_short(span, settings),
            Status::TooManyFrequencies => format!(
                "its span, {:.3}, holds {:.1e} cycles of the shortest period, which is too many; raise `min_period`",
                Days(span),
                span / periods.min_period
            ),
            Status::TooManyBands => "it has more bands than can be joined; choose one with `band`".into(),
            Status::NoAfter => "the catalogue gives it no time to be cut at; give `after`".into(),
            Status::TooFewEarlier => {
                format!("fewer than {} points come before the cut; {}", settings.min_points, extent())
            }
            Status::TooFewLater => format!("fewer than 3 points come after the cut; {}", extent()),
            Status::NumericalFailure | Status::Ok => {
                "its numbers are beyond double precision; check `value_column` and `error_column`".into()
            }
        }
    }

    /// Why none of `rows` was searched, told of a curve with their commonest status.
    pub(crate) fn why_nothing(&self, survey: &dyn Survey, rows: &[Row]) -> Result<Option<String>, Error> {
        let count = |status: Status| rows.iter().filter(|row| row.status == status).count();
        let commonest = Status::ALL.iter().copied().max_by_key(|&status| count(status));
        let example = rows.iter().find(|row| Some(row.status) == commonest);
        let place =
            |row: &Row| (0..survey.size()).find(|&index| survey.name(index) == (&*row.id, &*row.band));
        let Some((row, index)) = example.and_then(|row| Some((row, place(row)?))) else { return Ok(None) };
        survey.prepare(&[index])?;
        let curve = survey.curve(index)?;
        let cause = self.why_skipped(&curve, &self.clean(&curve));
        let others = match count(row.status) - 1 {
            0 => String::new(),
            others => format!(", like {others} more"),
        };
        Ok(Some(format!("The curve '{}' is skipped as {}{others}: {cause}.", row.id, row.status)))
    }
}

/// A warning, if a curve of this `span` is not searched as far as `max_period`.
pub(crate) fn of_cut_range(settings: &Settings, span: f64) -> Option<String> {
    let periods = &settings.periods;
    let asked = periods.max_period.filter(|&asked| asked > periods.longest(span) * (1.0 + 1e-9))?;
    (periods.published.is_none() && settings.after.is_none()).then(|| {
        format!(
            "The search ends at {:.3}, not at `max_period`, because a span of {:.4} must hold {} cycles. To reach {}, \
             give `min_cycles = {}`; so few cycles are hard to tell from noise.",
            Days(periods.longest(span)),
            Days(span),
            periods.min_cycles,
            Days(asked),
            two_digits_below(span / asked).max(0.01)
        )
    })
}
