//! Signs, in the columns that are not read, that they should be.

use super::finder::Finder;
use super::{Layout, names};
use crate::header::Source;
use crate::table::Cell;

/// Positions further apart than this, in degrees (5″), are taken for different objects.
const APART: f64 = 5.0 / 3600.0;

/// A column that changes just where the times start again, as an object's name would.
fn overlooked_id(finder: &Finder, unused: &[usize], time: usize) -> Option<String> {
    let restarts = |pair: &[(Cell, String)]| matches!((pair[0].0, pair[1].0), (Cell::Number(a), Cell::Number(b)) if b < a);
    let times = &finder.field(time).sample;
    let follows = |column: &&usize| {
        let cells = &finder.field(**column).sample;
        cells.len() == times.len()
            && times
                .windows(2)
                .zip(cells.windows(2))
                .all(|(times, cells)| restarts(times) == (cells[0].1 != cells[1].1))
    };
    let column = unused.iter().find(follows).filter(|_| times.windows(2).any(restarts))?;
    Some(format!(
        "the times start again wherever {} changes, but the file was read as one object; if that column names objects \
         or bands, give it to `id_column` or `band_column`",
        finder.header.label(*column)
    ))
}

/// Rows that lie in several places on the sky.
fn scattered(finder: &Finder, [ra, dec]: [usize; 2]) -> Option<String> {
    let places: Vec<(f64, f64)> = finder.field(ra).numbers().zip(finder.field(dec).numbers()).collect();
    let &(first_ra, first_dec) = places.first()?;
    let is_apart = |(ra, dec): &&(f64, f64)| {
        (((ra - first_ra + 540.0) % 360.0 - 180.0) * dec.to_radians().cos()).hypot(dec - first_dec) > APART
    };
    let apart = places.iter().filter(is_apart).count();
    (apart > 1 && 10 * apart > places.len()).then(|| {
        "its rows lie more than 5″ apart on the sky, but it was read as one object; give `id_column`, or keep the rows \
         of one position"
            .into()
    })
}

/// A quality flag that varies, and whose meaning is not known.
fn unknown_flag(finder: &Finder, unused: &[usize], value: usize) -> Option<String> {
    let own = format!("{}flag", finder.name(value));
    let is_flag = |column: usize| names::FLAG.contains(&finder.name(column)) || finder.name(column) == own;
    let varies = |column: usize| finder.field(column).sample.windows(2).any(|pair| pair[0].1 != pair[1].1);
    let column = unused.iter().find(|&&column| is_flag(column) && varies(column))?;
    Some(format!(
        "what {} means is not known, so no row was dropped for it; remove any rows that it marks as bad, or give \
         `keep_flagged`",
        finder.header.label(*column)
    ))
}

pub(super) fn of(layout: &Layout, finder: &Finder, options: &crate::ReadOptions) -> Vec<String> {
    let used = layout.columns();
    let unused: Vec<usize> =
        (0..finder.header.fields.len()).filter(|column| !used.contains(column)).collect();
    let first = &layout.series[0];
    let mut doubts = Vec::new();
    if layout.id.is_none()
        && options.id_column.is_none()
        && !layout.is_one_object_a_record
        && layout.divider.is_none()
    {
        doubts.extend(
            overlooked_id(finder, &unused, first.time.column).or_else(|| scattered(finder, layout.position?)),
        );
    }
    if first.quality.is_empty() && !options.keep_flagged {
        doubts.extend(unknown_flag(finder, &unused, first.value));
    }
    for &column in &unused {
        if matches!(finder.field(column).encoding.source, Source::Partition(_)) {
            doubts.push(format!(
                "the folders' key {} is not used; if it names objects or bands, give it to `id_column` or `band_column`",
                finder.header.label(column)
            ));
        }
    }
    doubts
}
