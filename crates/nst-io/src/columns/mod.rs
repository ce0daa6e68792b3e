//! Chooses a table's columns: by the user's word, then a survey's convention, then the usual names.

mod conventions;
mod finder;
mod names;
mod unnamed;

use nst_gp::Quantity;

pub(crate) use conventions::Good;
use conventions::{ANY, CONVENTIONS, Convention};
use finder::Finder;
pub(crate) use names::is_known_name;

use crate::calendar::calendar_day;
use crate::error::Problem;
use crate::table::{Cell, Header};
use crate::{Column, ReadOptions, TimeUnit};

/// The columns of one band, or of all bands if a column names them.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub(crate) band: String,
    pub(crate) time: usize,
    pub(crate) value: usize,
    pub(crate) error: Option<usize>,
    pub(crate) quality: Vec<(usize, Good)>,
}

/// How the numbers in a time column become days.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Clock {
    /// Multiply, then add.
    Linear(f64, f64),
    /// They are dates written YYYYMMDD.
    Digits,
}

/// What to take from each row of a table of light curves.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) id: Option<usize>,
    /// Whether, with no id, each record of lists is an object of its own.
    pub(crate) is_one_object_a_record: bool,
    pub(crate) band: Option<usize>,
    pub(crate) band_names: &'static [(&'static str, &'static str)],
    pub(crate) series: Vec<Series>,
    pub(crate) quantity: Quantity,
    pub(crate) clock: Clock,
    /// Whether the user or the file said what unit the times are in.
    pub(crate) unit_stated: bool,
    pub(crate) upper_limit: Option<usize>,
    pub(crate) fills: &'static [f64],
    pub(crate) zero_point: Option<usize>,
    pub(crate) position: Option<[usize; 2]>,
    /// The choices in words, and any doubt about them.
    pub(crate) description: String,
    pub(crate) doubt: Option<String>,
}

impl Layout {
    pub(crate) fn choose(header: &Header, file_id: &str, options: &ReadOptions) -> Result<Self, Problem> {
        let mut finder = Finder::new(header);
        if !header.is_named() {
            finder.rename(unnamed::guess_names(header, options)?);
        }
        let fits = |convention: &&Convention| {
            file_id.to_lowercase().starts_with(convention.file_prefix)
                && convention.signature.iter().all(|name| finder.named(name).is_some())
        };
        let convention = CONVENTIONS.iter().find(fits).unwrap_or(&ANY);

        let band = finder.optional(&options.band_column, "band", convention.band, names::BAND)?;
        let id = finder.optional(&options.id_column, "id", convention.id, names::ID)?;
        let mut series = finder.measurements(options)?.series(options, convention)?;
        let id = id.or(header
            .index
            .filter(|&index| options.id_column.is_none() && index != series[0].time && Some(index) != band));
        for series in &mut series {
            series.quality.extend(
                convention.quality.iter().filter_map(|&(name, good)| Some((finder.named(name)?, good))),
            );
            series.quality.retain(|_| !options.keep_flagged);
            if band.is_some() && options.band_column != Some(Column::None) {
                series.band.clear();
            }
        }
        let first = &series[0];
        let value_name = finder.name(series[0].value);
        let mut used: Vec<usize> =
            [id, band, Some(first.time), Some(first.value), first.error].into_iter().flatten().collect();
        used.sort_unstable();
        if let Some(pair) = used.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!(
                "{} is chosen for two roles; name a column for each. {}",
                header.label(pair[0]),
                header.listing()
            )
            .into());
        }
        let named = names::quantity(value_name, finder.unit(first.value));
        let is_usual = convention.values.iter().any(|pair| pair[0] == value_name);
        let (clock, unit_stated) = clock(&finder, first.time, options, convention);
        let position = names::POSITION.map(|tiers| finder.by_tiers(tiers).first().copied());
        let mut layout = Self {
            id,
            band,
            is_one_object_a_record: header.fields[first.time].depth > 0 && options.id_column.is_none(),
            band_names: convention.band_names,
            quantity: match (options.magnitudes, named) {
                (Some(true), _) => Quantity::Magnitude,
                (Some(false), _) => Quantity::Flux,
                (None, Quantity::Unknown) => convention.quantity,
                (None, named) => named,
            },
            clock,
            unit_stated,
            upper_limit: convention.upper_limit.iter().find_map(|name| finder.named(name)),
            fills: convention.fills,
            zero_point: finder
                .named(convention.zero_point)
                .filter(|_| is_usual || value_name.starts_with(convention.signature[0])),
            position: position[0].zip(position[1]).map(Into::into),
            description: String::new(),
            doubt: (id.is_none() && options.id_column.is_none())
                .then(|| finder.overlooked_id(&used, first.time))
                .flatten(),
            series,
        };
        layout.description = layout.describe(header, convention.survey);
        Ok(layout)
    }

    fn describe(&self, header: &Header, survey: &str) -> String {
        let list = |column: &dyn Fn(&Series) -> Option<usize>| {
            let mut labels: Vec<String> =
                self.series.iter().filter_map(column).map(|column| header.label(column)).collect();
            labels.dedup();
            if labels.is_empty() { "estimated".into() } else { labels.join("/") }
        };
        let mut parts = vec![format!("id = {}", self.id.map_or("file name".into(), |id| header.label(id)))];
        let conversion = match self.clock {
            Clock::Linear(1.0, 0.0) => String::new(),
            Clock::Linear(1.0, offset) => format!(" + {offset}"),
            Clock::Linear(scale, _) => format!(" (in {})", if scale > 1.0 { "years" } else { "seconds" }),
            Clock::Digits => " (as YYYYMMDD)".into(),
        };
        parts.push(format!("time = {}{conversion}", list(&|series| Some(series.time))));
        let scaled = self
            .zero_point
            .map_or(String::new(), |column| format!(" (scaled to microjanskys by {})", header.label(column)));
        parts.push(format!("value = {}{scaled}", list(&|series| Some(series.value))));
        parts.push(format!("error = {}", list(&|series| series.error)));
        parts.extend(self.band.map(|band| format!("band = {}", header.label(band))));
        let flags: Vec<String> =
            self.series[0].quality.iter().map(|&(column, _)| header.label(column)).collect();
        parts.extend((!flags.is_empty()).then(|| format!("quality = {}", flags.join("/"))));
        format!(
            "{}{}",
            parts.join(", "),
            if survey.is_empty() { String::new() } else { format!(" [{survey}]") }
        )
    }
}

fn clock(finder: &Finder, time: usize, options: &ReadOptions, convention: &Convention) -> (Clock, bool) {
    let header = finder.header;
    let stated = [finder.unit(time), finder.name(time)]
        .into_iter()
        .find_map(|word| word.to_lowercase().parse::<TimeUnit>().ok());
    let unit = options.time_unit.or(stated);
    let is_digits = |row: &Vec<(Cell, String)>| match row[time].0 {
        Cell::Number(number) => (1.8e7..2.2e7).contains(&number) && date_from_digits(number).is_some(),
        other => other == Cell::Missing,
    };
    if unit.is_none() && header.sample.len() >= 5 && header.sample.iter().all(is_digits) {
        return (Clock::Digits, true);
    }
    let in_unit = names::normalise(finder.unit(time)).2;
    let offsets = [
        if finder.name(time) == "time" { header.time_zero } else { 0.0 },
        names::normalise(&header.fields[time].name).2,
        in_unit,
        convention.time_offset,
    ];
    let offset = offsets.into_iter().find(|&offset| offset != 0.0).unwrap_or(0.0);
    (
        Clock::Linear(unit.map_or(1.0, TimeUnit::days), offset),
        unit.is_some() || finder.name(time).contains("jd"),
    )
}

pub(crate) fn date_from_digits(number: f64) -> Option<f64> {
    let digits = number as i64;
    Some(calendar_day(digits / 10_000, digits / 100 % 100, digits % 100)? + number.fract())
}

/// A column, with what its numbers are multiplied by.
pub(crate) type Scaled = (usize, f64);

/// A catalogue's column of ids, and its columns of redshift, after, period and period error if it has them.
pub(crate) fn catalog_columns(header: &Header) -> Result<(usize, [Option<Scaled>; 4]), Problem> {
    if !header.is_named() && header.fields.len() == 2 {
        return Ok((0, [Some((1, 1.0)), None, None, None]));
    }
    let finder = Finder::new(header);
    // Beside other magnitudes, a column `z` is one too.
    let has_magnitudes = finder.named("i").is_some() && finder.named("r").is_some();
    let redshift = finder
        .by_tiers(names::REDSHIFT)
        .first()
        .copied()
        .filter(|&column| !(has_magnitudes && finder.name(column) == "z"));
    let id = finder.named("id").or(finder.by_tiers(names::ID).first().copied()).or(header.index);
    let after = finder.named("after");
    let error = ["perioderror", "perioderr", "eperiod"].into_iter().find_map(|name| finder.named(name));
    // Beside redshifts alone, a period with no error is some other table's column.
    let period = finder.named("period").filter(|_| error.is_some() || after.is_some() || redshift.is_none());
    let days = |column: usize| finder.unit(column).to_lowercase().parse().ok().map(TimeUnit::days);
    let [after, period] =
        [after, period].map(|column| column.map(|column| (column, days(column).unwrap_or(1.0))));
    // An error with no unit has the period's.
    let error = error.zip(period).map(|(error, period)| (error, days(error).unwrap_or(period.1)));
    let columns = [redshift.map(|column| (column, 1.0)), after, period, error];
    id.filter(|_| columns.iter().any(Option::is_some)).map(|id| (id, columns)).ok_or_else(|| {
        format!(
            "a catalogue needs columns named id and redshift, or id and after, period and period_error. {}",
            header.listing()
        )
        .into()
    })
}
