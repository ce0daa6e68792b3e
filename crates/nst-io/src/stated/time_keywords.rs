//! The keywords that give a time column its unit and origin: section 9 of the FITS standard (4.0), and OGIP 93-003.
//!
//! Tables that came from FITS carry them into other formats.

use super::Unit;
use crate::header::{Header, Keywords};
use crate::table::Cell;
use crate::text::parse_cell;

/// A number that may be given whole, or as an integer and a fraction.
fn split_number(keywords: &Keywords, whole: &str, stem: &str) -> Option<f64> {
    let integer = keywords.number(&format!("{stem}I"));
    let fraction = keywords.number(&format!("{stem}F")).unwrap_or(0.0);
    integer.map(|integer| integer + fraction).or(keywords.number(whole))
}

/// The date from which times count.
fn reference(keywords: &Keywords) -> Option<f64> {
    let numbered = ["BJDREF", "MJDREF", "JDREF"].into_iter().find_map(|key| split_number(keywords, key, key));
    numbered.or(match parse_cell(keywords.text("DATEREF").as_bytes()) {
        Cell::Date(days) => Some(days),
        _ => None,
    })
}

pub(super) fn apply(header: &mut Header) {
    let keywords = &header.keywords;
    let reference = reference(keywords);
    let days = |unit: &str| Unit::of_time(unit).map(|(days, _)| days);
    // Seconds are the default, but only a file with a reference date can be trusted to know that.
    let stated_unit = match keywords.text("TIMEUNIT") {
        "" if reference.is_some_and(|days| days != 0.0) && keywords.number("BJDREFI").is_none() => "s",
        unit => unit,
    };
    let offset = split_number(keywords, "TIMEZERO", "TIMEZER").or(keywords.number("TIMEOFFS")).unwrap_or(0.0);

    for field in &mut header.fields {
        let name = field.name.to_lowercase();
        let in_seconds = days(&field.unit).is_some_and(|days| days < 1e-3);
        let counts = field.is_time || name == "time" || in_seconds && (name.contains("time") || name == "t");
        // A unit such as MJD has an origin of its own.
        let is_absolute = field.origin.is_some() || field.unit.to_uppercase().contains("JD");
        if !counts || is_absolute {
            continue;
        }
        if field.unit.is_empty() {
            field.unit = stated_unit.into();
        }
        // Some archives keep the keywords of the mission's clock on a column that they have turned into dates.
        let is_date = |number: f64| reference.is_some_and(|days| days > 1e4 && number > days);
        if days(&field.unit) == Some(1.0) && field.numbers().next().is_some_and(is_date) {
            continue;
        }
        let offset_unit = days(stated_unit).or(days(&field.unit)).unwrap_or(1.0);
        let origin = reference.unwrap_or(0.0) + offset * offset_unit;
        field.origin = Some(origin).filter(|&origin| origin != 0.0);
    }
}
