//! Which column is the time, and how its numbers become days.

use super::conventions::Convention;
use super::finder::{Finder, first_full, is_numeric};
use super::names::{self, band_of, is_time};
use crate::calendar::date_from_digits;
use crate::error::Problem;
use crate::stated::DECIMAL_YEARS;
use crate::table::Cell;
use crate::text::cell::seconds;
use crate::{ReadOptions, Unit};

/// A better-named time loses to another if it has less than this share of that one's cells.
const NEARLY_FULL: f64 = 0.98;

/// How the numbers in a time column become days.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Clock {
    /// Multiply, then add.
    Linear(f64, f64),
    /// They are dates written YYYYMMDD.
    Digits,
    /// They are years of the calendar, with a fraction.
    Years,
}

/// Where a series has its times.
#[derive(Clone, Debug)]
pub(crate) struct Time {
    pub(crate) column: usize,
    pub(crate) clock: Clock,
    /// A column of times of day, to add to dates that have none.
    pub(crate) of_day: Option<usize>,
    /// The column to use if this one turns out to have gaps that it does not.
    pub(crate) rival: Option<usize>,
    /// Whether the user, the file or the survey says what unit it is in.
    pub(crate) is_stated: bool,
}

/// The share of the rows with a `value` that have a `time`.
fn fullness(finder: &Finder, time: usize, value: usize) -> f64 {
    let [times, values] = [time, value].map(|column| &finder.field(column).sample);
    let needed: Vec<Cell> =
        times.iter().zip(values).filter(|pair| is_numeric(pair.1.0)).map(|pair| pair.0.0).collect();
    if needed.is_empty() || times.len() != values.len() {
        return finder.fullness(time);
    }
    needed.iter().filter(|&&cell| is_numeric(cell)).count() as f64 / needed.len() as f64
}

/// The time of `value`, and its rival.
fn find(finder: &Finder, value: usize, convention: &Convention) -> Result<(usize, Option<usize>), Problem> {
    if let Some(column) = convention.time.iter().find_map(|name| finder.named(name)) {
        return Ok((column, None));
    }
    let is_usual =
        |name: Option<&str>| name.is_some_and(|name| names::TIME.iter().any(|tier| tier.contains(&name)));
    let of_band = band_of(finder.name(value)).map_or(Vec::new(), |band| {
        finder.matching(|name| {
            !is_usual(Some(name)) && (is_usual(name.strip_prefix(band)) || is_usual(name.strip_suffix(band)))
        })
    });
    let fine = [vec![of_band], finder.tiers(names::TIME)].concat();
    let declared = finder.visible().filter(|&column| finder.field(column).is_time).collect();
    let loose = finder.matching(|name| is_time(name) && (name.contains("jd") || name.starts_with("time")));
    let coarse = [vec![declared], finder.tiers(names::DATE), vec![loose]].concat();

    let fullness = |column: usize| fullness(finder, column, value);
    let mut found = first_full(fine.clone(), NEARLY_FULL, fullness);
    if found.iter().all(|&column| fullness(column) == 0.0) {
        found = first_full([fine.clone(), coarse].concat(), f64::MIN_POSITIVE, fullness);
    }
    if found.iter().any(|&column| finder.field(column).is_time) {
        found.retain(|&column| finder.field(column).is_time);
    }
    let column = finder.only(&found, "time")?.ok_or_else(|| finder.missing("time"))?;
    let is_a_part = |own: &str, other: &str| finder.name(column) == own && finder.named(other).is_some();
    if is_a_part("day", "year") || is_a_part("day", "month") || is_a_part("year", "month") {
        return Err("the date is spread over several columns; join them as in 2024-02-01, or name one with `time_column`".into());
    }
    let mut later = fine.into_iter().skip_while(|tier| !tier.contains(&column)).skip(1).flatten();
    Ok((column, later.find(|&other| !finder.holds_text(other))))
}

/// The days in the column's unit, and any origin that the unit names.
fn stated_unit(finder: &Finder, column: usize) -> Option<(f64, f64)> {
    let name = finder.field(column).name.rsplit('.').next().unwrap_or_default();
    // As in `seconds` or `time_h`. A lone letter may be a band's.
    let ending = name.rsplit(['_', ' ', '/']).next().filter(|word| word.len() > 1 || *word == "s");
    let in_name = || Unit::parse(ending?).and(Unit::of_time(ending?));
    Unit::of_time(finder.unit(column)).or_else(in_name)
}

impl Time {
    /// The time of `value`: the `listed` column unless the user names one. A unit that is not known adds a doubt.
    pub(super) fn choose(
        finder: &Finder,
        (value, listed): (usize, Option<usize>),
        options: &ReadOptions,
        convention: &Convention,
        doubts: &mut Vec<String>,
    ) -> Result<Self, Problem> {
        let (column, rival) = match (&options.time_column, listed) {
            (Some(given), _) => (finder.given(given, "time")?.ok_or_else(|| finder.missing("time"))?, None),
            (None, Some(column)) => (column, None),
            (None, None) => find(finder, value, convention)?,
        };
        let field = finder.field(column);
        let name = finder.name(column);
        let stated = stated_unit(finder, column);
        let holds_dates = field.sample.iter().any(|entry| matches!(entry.0, Cell::Date(_)));
        let is_known = stated.is_some() || holds_dates || options.time_unit.is_some();

        let is_digits = |number: f64| (1.8e7..2.2e7).contains(&number) && date_from_digits(number).is_some();
        let is_mission_time = name == "time" && !field.numbers().all(|number| (4e4..8e4).contains(&number));
        let seconds_from =
            convention.seconds_from.filter(|_| is_mission_time && stated.is_none_or(|unit| unit.0 < 1.0));
        let origins = [
            field.origin,
            Some(names::normalise(&field.name).2),
            stated.map(|unit| unit.1),
            names::ORIGINS
                .iter()
                .find(|entry| entry.0 == name && field.numbers().all(|days| days < 1e5))
                .map(|entry| entry.1),
            seconds_from,
            Some(convention.time_offset).filter(|_| field.numbers().all(|days| days < 1e4)),
        ];
        let origin = origins.into_iter().flatten().find(|&days| days != 0.0).unwrap_or(0.0);
        let clock = match options.time_unit.map(|unit| unit.days()).or(stated.map(|unit| unit.0)) {
            Some(days) => Clock::Linear(days, origin),
            None if ["decimalyear", "decyear"].contains(&name) => Clock::Years,
            None if seconds_from.is_some() => Clock::Linear(1.0 / 86_400.0, origin),
            None if field.numbers().count() >= 5 && field.numbers().all(is_digits) => Clock::Digits,
            None => Clock::Linear(1.0, origin),
        };
        let clock = if field.unit == DECIMAL_YEARS { Clock::Years } else { clock };
        let is_days = matches!(clock, Clock::Linear(1.0, _));
        let unit = finder.unit(column);
        if !is_known && is_days && unit.contains(char::is_alphabetic) && !name.contains("jd") {
            let label = finder.header.label(column);
            doubts.push(format!("the unit of {label}, '{unit}', is not known, so days are assumed; give `time_unit` if they are not"));
        }

        let is_clock_time = |&other: &usize| {
            finder.field(other).share(|cell, text| cell == Cell::Text && seconds(text).is_some()) > Some(0.5)
        };
        let has_whole_days =
            (holds_dates || clock == Clock::Digits) && field.numbers().all(|days| days.fract() == 0.0);
        let of_day =
            finder.matching(|name| names::TIME_OF_DAY.contains(&name)).into_iter().find(is_clock_time);
        Ok(Self {
            column,
            clock,
            of_day: of_day.filter(|_| has_whole_days),
            rival,
            is_stated: is_known || !is_days || name.contains("jd") || !convention.time.is_empty(),
        })
    }
}
