//! Names for the columns of a table with no header, where its shape leaves no doubt.

use super::conventions::CONVENTIONS;
use crate::error::Problem;
use crate::table::{Cell, Header};
use crate::{Column, ReadOptions};

/// The median and the median absolute deviation of a column's numbers.
fn centre_and_spread(header: &Header, column: usize) -> [f64; 2] {
    let median = |mut numbers: Vec<f64>| {
        numbers.sort_by(f64::total_cmp);
        numbers.get(numbers.len() / 2).copied().unwrap_or(f64::NAN)
    };
    let number = |row: &Vec<(Cell, String)>| {
        if let Cell::Number(x) | Cell::Date(x) = row[column].0 { Some(x) } else { None }
    };
    let numbers: Vec<f64> = header.sample.iter().filter_map(number).filter(|x| x.is_finite()).collect();
    let centre = median(numbers.clone());
    [centre, median(numbers.iter().map(|x| (x - centre).abs()).collect())]
}

pub(super) fn guess_names(header: &Header, options: &ReadOptions) -> Result<Vec<&'static str>, Problem> {
    let width = header.fields.len();
    let count = |column: usize, kind: Cell| header.sample.iter().filter(|row| row[column].0 == kind).count();
    let given = [
        &options.id_column,
        &options.time_column,
        &options.value_column,
        &options.error_column,
        &options.band_column,
    ];
    let is_free = |&column: &usize| {
        count(column, Cell::Missing) < header.sample.len()
            && !given.contains(&&Some(Column::Number(column + 1)))
    };
    let (words, numbers): (Vec<usize>, Vec<usize>) =
        (0..width).filter(is_free).partition(|&column| 2 * count(column, Cell::Text) > header.sample.len());
    let doubt = |reason: &str| {
        let flags =
            "`time_column`, `value_column` and `error_column` (and `id_column` or `band_column`), by number";
        Err(format!("the table has no header, and {reason}; give {flags}. {}", header.listing()).into())
    };
    if let Some(convention) =
        CONVENTIONS.iter().find(|convention| convention.unnamed.len() == width && words.is_empty())
    {
        return Ok(convention.unnamed.into());
    }

    let mut names = vec![""; width];
    let roles =
        [("time", &options.time_column), ("value", &options.value_column), ("error", &options.error_column)];
    let open: Vec<&str> = roles.iter().filter(|role| role.1.is_none()).map(|role| role.0).collect();
    if open.is_empty() {
        return Ok(names);
    }
    if numbers.len() > open.len() || words.len() > 2 {
        return doubt("there are more columns than a time, a value and an error");
    }
    numbers.iter().zip(&open).for_each(|(&column, role)| names[column] = role);
    for &column in &words {
        let name = if numbers.first().is_some_and(|&first| column < first) && !names.contains(&"id") {
            "id"
        } else {
            "band"
        };
        names[column] = name;
    }
    if let (3, [time, value, rest @ ..]) = (open.len(), &numbers[..]) {
        let [_, time_spread] = centre_and_spread(header, *time);
        let [centre, spread] = centre_and_spread(header, *value);
        let error = rest.first().map_or(0.0, |&error| centre_and_spread(header, error)[0]);
        let is_julian = |days: f64| (4e4..7e4).contains(&days) || (2.4e6..2.5e6).contains(&days);
        if error < 0.0
            || spread > 0.0 && error > 30.0 * spread
            || is_julian(centre) && spread > 30.0 * time_spread
        {
            return doubt("its columns do not look like time, value and error in that order");
        }
    }
    Ok(names)
}
