//! Cleans an object's bands together: a band of a dozen points cannot judge its own outliers.

use nst_gp::{LightCurve, Measurement};
use nst_linalg::Offsets;

use super::scales::Conversion;
use super::{BROAD, Expectation, Point, Scales, visits};
use crate::clean::outliers;
use crate::{Bin, Curve, Error, Settings};

/// A point this many robust deviations from its band's median has no say in the scales that judge it.
const GROSS: f64 = 6.0;
/// The fewest points that have such a deviation.
const ROBUST_POINTS: usize = 5;

/// An object's points after cleaning, in each band's own units. They do not depend on the survey's prior.
pub(crate) struct Sifted {
    /// One for each band in each bin.
    pub(super) kept: Vec<Point>,
    pub(super) outliers: Vec<Point>,
    pub(super) stray_rows: usize,
    /// The scales that judged the outliers, if they were fitted to much the same points as are kept.
    rough: Option<Scales>,
}

/// The points in their order, with no offsets.
pub(super) fn levelled(points: &[Point]) -> Result<LightCurve, Error> {
    let rows: Vec<Measurement> = points.iter().map(|point| point.row).collect();
    Ok(LightCurve::with_offsets(&rows, Vec::new(), Offsets::default())?)
}

/// Drops the stray epochs: at most one point for each band, further from all the others than five times their span.
pub(super) fn drop_strays(points: &mut Vec<Point>, bands: usize) {
    loop {
        let count = points.len();
        let time = |place: usize| points[place].row.time;
        let is_stray = |gap: f64, span: f64| span > 0.0 && gap > 5.0 * span;
        let mut sizes = (1..=bands).take_while(|size| 2 * size < count);
        let is_early = |&size: &usize| is_stray(time(size) - time(size - 1), time(count - 1) - time(size));
        let is_late = |&size: &usize| {
            let last = count - size - 1;
            is_stray(time(last + 1) - time(last), time(last) - time(0))
        };
        match (sizes.clone().find(is_early), sizes.find(is_late)) {
            (Some(size), _) => drop(points.drain(..size)),
            (None, Some(size)) => points.truncate(count - size),
            (None, None) => return,
        }
    }
}

/// Gives each of `points` the number of its bin, from −1 or 0 up.
pub(super) fn number_bins(points: &mut [Point], bin: Bin) -> Result<(), Error> {
    let bins = match bin {
        Bin::Nightly => levelled(points)?.nights(),
        Bin::Days(days) => levelled(points)?.intervals(days),
        Bin::None => (0..points.len()).map(|place| place as f64).collect(),
    };
    points.iter_mut().zip(bins).for_each(|(point, bin)| point.bin = bin);
    Ok(())
}

/// One point for each band in each bin.
pub(super) fn binned(points: &[Point]) -> Vec<Point> {
    let mut points = points.to_vec();
    points.sort_by(|a, b| a.bin.total_cmp(&b.bin).then(a.band.cmp(&b.band)));
    let mean =
        |bin: &[Point]| Some(Point { row: Measurement::mean(bin.iter().map(|point| point.row))?, ..bin[0] });
    let mut means: Vec<Point> =
        points.chunk_by(|a, b| (a.bin, a.band) == (b.bin, b.band)).filter_map(mean).collect();
    means.sort_by(|a, b| a.row.time.total_cmp(&b.row.time));
    means
}

/// `points` without those that are far from all the rest of their band.
fn ordinary(points: &[Point], object: &Curve) -> Vec<Point> {
    let describe = |part: &Curve| (part.data.len(), part.data.median(), part.data.robust_scatter());
    let bands: Vec<(usize, f64, f64)> = object.parts.iter().map(describe).collect();
    let is_ordinary = |point: &&Point| {
        let (count, median, scatter) = bands[point.band];
        count < ROBUST_POINTS || (point.row.value - median).abs() < GROSS * scatter.max(point.row.error)
    };
    points.iter().filter(is_ordinary).copied().collect()
}

/// Moves the `points` whose places are `rejected` to `outliers`.
fn reject(points: &mut Vec<Point>, outliers: &mut Vec<Point>, rejected: impl Fn(usize, &Point) -> bool) {
    let mut place = 0;
    outliers.extend(points.extract_if(.., |point| {
        place += 1;
        rejected(place - 1, point)
    }));
}

impl Sifted {
    pub(crate) fn new(object: &Curve, settings: &Settings) -> Result<Self, Error> {
        let bands = object.parts.len();
        let mut points: Vec<Point> = Vec::with_capacity(object.data.len());
        for (band, part) in object.parts.iter().enumerate() {
            points.extend(part.data.rows().map(|row| Point { row, band, bin: 0.0 }));
        }
        points.sort_by(|a, b| a.row.time.total_cmp(&b.row.time));
        let rows = points.len();
        drop_strays(&mut points, bands);
        let stray_rows = rows - points.len();

        number_bins(&mut points, settings.bin)?;

        let mut rejected = Vec::new();
        let mut rough = None;
        if settings.outliers != crate::Outliers::None {
            let magnitudes = object.is_in_magnitudes();
            let ordinary = ordinary(&points, object);
            let scales = Scales::fit(&binned(&ordinary), &vec![BROAD; bands], None);
            let conversions =
                scales.conversions((0..bands).max_by_key(|&band| object.parts[band].data.len()));
            let is_bad =
                outliers(&levelled(&Conversion::of_all(&conversions, &points))?, settings, magnitudes);
            reject(&mut points, &mut rejected, |place, _| is_bad[place]);

            // On a bad night the bands vouch for each other, so each night is judged as one point too.
            let scaled = Conversion::of_all(&conversions, &binned(&points));
            let mut bins: Vec<f64> = scaled.iter().map(|point| point.bin).collect();
            bins.dedup();
            if bins.len() < scaled.len() {
                let merged = visits::merge(&scaled, bands, None)?.curve.without_offsets();
                let is_bad = outliers(&merged, settings, magnitudes);
                reject(&mut points, &mut rejected, |_, point| {
                    is_bad[bins.partition_point(|&bin| bin < point.bin)]
                });
                rejected.sort_by(|a, b| a.row.time.total_cmp(&b.row.time));
            }
            rough = (points.len() <= ordinary.len()).then_some(scales);
        }
        Ok(Self { kept: binned(&points), outliers: rejected, stray_rows, rough })
    }

    /// The number of points that are kept.
    pub(crate) fn len(&self) -> usize {
        self.kept.len()
    }

    /// The number of bins that hold any.
    pub(crate) fn bins(&self) -> usize {
        self.kept.chunk_by(|a, b| a.bin == b.bin).count()
    }

    /// The bands' scales, with one expectation for each.
    pub(crate) fn scales(&self, expected: &[Expectation]) -> Scales {
        Scales::fit(&self.kept, expected, self.rough.as_ref())
    }
}
