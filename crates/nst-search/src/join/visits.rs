//! The bands that share a bin are one look at the object, so they become one point.
//!
//! That loses nothing. Their inverse-variance mean holds the noise and the signal, with a share of each band's offset.
//! Their differences hold the offsets alone, and are independent of the mean, so they become the offsets' prior.

use nst_gp::{LightCurve, Measurement};
use nst_linalg::{Covariance, Dense, Offsets};

use super::{Point, curve_of};
use crate::Error;

/// The precision that is added to every offset's, as a share of their sum. Some bands may never share a bin.
const RIDGE: f64 = 1e-12;
/// The bands' agreement is measured only with this many degrees of freedom.
const LEAST_FREEDOM: f64 = 4.0;
/// Bands disagree if their differences have this many times the χ² that their errors and jitter allow.
const DISAGREEING: f64 = 4.0;

/// An object's bins, each as one point.
pub(super) struct Visits {
    pub(super) curve: LightCurve,
    pub(super) agreement: Agreement,
}

/// How well the bands of one bin agree.
///
/// Differences that are too large make their mean less sure. If they are too small, then only a share of the errors is
/// independent. The rest is the night's, and does not average out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Agreement {
    /// χ² for each degree of freedom.
    measured: f64,
    /// The share f of the errors' variance that is independent: that, raised by two of its deviations, and at most 1.
    independent: f64,
}

impl Agreement {
    pub(super) const AS_QUOTED: Self = Self { measured: 1.0, independent: 1.0 };

    fn of(visits: &[Visit], offsets: &[f64]) -> Self {
        let (chi_square, freedom) = disagreement(visits, offsets);
        if freedom < LEAST_FREEDOM {
            return Self::AS_QUOTED;
        }
        let measured = chi_square / freedom;
        Self { measured, independent: (measured * (1.0 + (8.0 / freedom).sqrt())).min(1.0) }
    }

    pub(super) fn is_poor(self) -> bool {
        self.measured > DISAGREEING
    }
}

/// The bands of one bin.
struct Visit<'a> {
    points: &'a [Point],
    mean: Measurement,
}

impl Visit<'_> {
    /// Each point with its share of the mean.
    fn shares(&self) -> impl Iterator<Item = (&Point, f64)> {
        self.points.iter().map(|point| (point, (self.mean.error / point.row.error).powi(2)))
    }

    /// The mean's part of the `offsets`.
    fn offset(&self, offsets: &[f64]) -> f64 {
        self.shares().map(|(point, share)| share * offsets[point.band]).sum()
    }
}

/// Each band's offset from the first, as the differences within `visits` give it, and the ties that say how well.
fn ties(visits: &[Visit], bands: usize) -> Result<(Vec<f64>, Vec<Vec<f64>>), Error> {
    // With w = 1/e² and the shares s: the precision is C = Σ (diag w − w sᵀ), and C·offsets = Σ w(x − x̄).
    let unit = visits[0].mean.error;
    let mut precision = vec![0.0; bands * bands];
    let mut pulls = vec![0.0; bands];
    for visit in visits.iter().filter(|visit| visit.points.len() > 1) {
        for point in visit.points {
            let weight = (unit / point.row.error).powi(2);
            let row = &mut precision[point.band * bands..][..bands];
            row[point.band] += weight;
            visit.shares().for_each(|(other, share)| row[other.band] -= weight * share);
            pulls[point.band] += weight * (point.row.value - visit.mean.value);
        }
    }
    let ridge = RIDGE * (0..bands).map(|band| precision[band * (bands + 1)]).sum::<f64>().max(1.0);
    let entry =
        |a: usize, b: usize| precision[(a.max(b) + 1) * bands + a.min(b) + 1] + f64::from(a == b) * ridge;
    let factor = Dense::from_fn(bands - 1, entry)?;

    // With C = LLᵀ, the ties are the rows of Lᵀ = L⁻¹C.
    let mut ties = vec![vec![0.0; bands - 1]; bands - 1];
    for band in 0..bands - 1 {
        let mut column: Vec<f64> = (0..bands - 1).map(|other| entry(other, band)).collect();
        factor.whiten(&mut column);
        ties.iter_mut().zip(column).for_each(|(tie, entry)| tie[band] = entry / unit);
    }
    Ok(([vec![0.0], factor.solve(&pulls[1..])?].concat(), ties))
}

/// χ² of the differences within `visits`, and its degrees of freedom.
fn disagreement(visits: &[Visit], offsets: &[f64]) -> (f64, f64) {
    let mut chi_square = 0.0;
    let mut freedom = 1.0;
    let mut is_tied = vec![false; offsets.len()];
    for visit in visits.iter().filter(|visit| visit.points.len() > 1) {
        let mean = visit.mean.value - visit.offset(offsets);
        for point in visit.points {
            chi_square += ((point.row.value - offsets[point.band] - mean) / point.row.error).powi(2);
            is_tied[point.band] = true;
        }
        freedom += (visit.points.len() - 1) as f64;
    }
    (chi_square, freedom - is_tied.iter().filter(|&&is_tied| is_tied).count() as f64)
}

/// Merges `points`, which are in one unit and have at most one point for each of the `bands` in a bin.
///
/// Their `agreement` is measured unless it is given.
pub(super) fn merge(points: &[Point], bands: usize, agreement: Option<Agreement>) -> Result<Visits, Error> {
    let visit = |points| {
        Some(Visit { points, mean: Measurement::mean(<[Point]>::iter(points).map(|point| point.row))? })
    };
    let visits: Vec<Visit> = points.chunk_by(|a, b| a.bin == b.bin).filter_map(visit).collect();
    if visits.len() == points.len() {
        return Ok(Visits { curve: curve_of(points)?, agreement: Agreement::AS_QUOTED });
    }
    let (offsets, ties) = ties(&visits, bands)?;

    let agreement = agreement.unwrap_or_else(|| Agreement::of(&visits, &offsets));
    let Agreement { measured, independent } = agreement;

    let mut rows = Vec::with_capacity(visits.len());
    let mut groups = Vec::with_capacity(visits.len());
    let mut shares = vec![0.0; visits.len() * (bands - 1)];
    for (visit, own_shares) in visits.iter().zip(shares.chunks_exact_mut(bands - 1)) {
        let (best, most) = visit
            .shares()
            .fold((0, 0.0), |best, next| if next.1 > best.1 { (next.0.band, next.1) } else { best });

        // e² ← f·e² + (1 − f)·(the best band's e²)
        let excess = if visit.points.len() > 1 { measured.max(1.0) } else { 1.0 };
        let error = visit.mean.error * (independent * excess + (1.0 - independent) / most).sqrt();
        rows.push(Measurement { value: visit.mean.value - visit.offset(&offsets), error, ..visit.mean });
        groups.push(best);
        for (point, share) in visit.shares().filter(|entry| entry.0.band > 0) {
            own_shares[point.band - 1] = share;
        }
    }
    let curve = LightCurve::with_offsets(&rows, groups, Offsets::new(bands - 1, shares, ties)?)?;
    Ok(Visits { curve, agreement })
}
