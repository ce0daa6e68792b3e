//! Unknown constants beside the mean, such as the zero points of several bands.

use crate::Error;
use crate::error::check_length;

/// Offsets m, of which point i holds the share Wᵢⱼ: its mean is μ + Σⱼ Wᵢⱼ mⱼ.
///
/// Their prior is flat, but for any *ties*. A tie is a row r, and says that r·m was measured as 0 ± 1.
///
/// ```
/// use nst_linalg::{Diagonal, MatchedFilter, Offsets};
///
/// let covariance = Diagonal::new(&[1.0; 4])?;
/// let filter = MatchedFilter::new(&covariance, &[1.0, 8.0, 3.0, 6.0])?;
/// let filter = filter.with_offsets(&Offsets::of_groups(&[0, 1, 0, 1]))?;
/// assert!((filter.chi_square() - 4.0).abs() < 1e-12);
/// # Ok::<(), nst_linalg::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Offsets {
    count: usize,
    /// W, one point after another.
    pub(crate) shares: Vec<f64>,
    ties: Vec<Vec<f64>>,
}

impl Offsets {
    /// From each point's `count` shares, one point after another, and any number of ties.
    pub fn new(count: usize, shares: Vec<f64>, ties: Vec<Vec<f64>>) -> Result<Self, Error> {
        check_length(shares.len().checked_next_multiple_of(count).unwrap_or(0), shares.len())?;
        ties.iter().try_for_each(|tie| check_length(count, tie.len()))?;
        Ok(Self { count, shares, ties })
    }

    /// An offset for each group of points but the first. `groups` numbers them from 0.
    pub fn of_groups(groups: &[usize]) -> Self {
        let count = groups.iter().copied().max().unwrap_or(0);
        let shares = groups.iter().flat_map(|&own| (1..=count).map(move |group| f64::from(group == own)));
        Self { count, shares: shares.collect(), ties: Vec::new() }
    }

    /// The number of offsets.
    pub fn count(&self) -> usize {
        self.count
    }

    /// One point's share of each offset.
    ///
    /// # Panics
    /// If there are offsets, and no such point.
    pub fn shares(&self, point: usize) -> &[f64] {
        &self.shares[point * self.count..][..self.count]
    }

    /// The ties.
    pub fn ties(&self) -> &[Vec<f64>] {
        &self.ties
    }

    /// The same offsets at the points whose index passes `keep`.
    #[must_use]
    pub fn select(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept = self.shares.chunks(self.count.max(1)).enumerate().filter(|&(point, _)| keep(point));
        let shares = kept.flat_map(|(_, shares)| shares).copied().collect();
        Self { count: self.count, shares, ties: self.ties.clone() }
    }

    /// Fails unless these are the offsets of so many `points`.
    pub fn check(&self, points: usize) -> Result<(), Error> {
        check_length(points * self.count, self.shares.len())
    }

    /// The precision matrix of the prior, Σ rrᵀ over the ties, by rows, for offsets in multiples of `unit`.
    pub(crate) fn precision(&self, unit: f64) -> Vec<f64> {
        let entry = |k: usize| {
            self.ties.iter().map(|tie| (tie[k / self.count] * unit) * (tie[k % self.count] * unit)).sum()
        };
        (0..self.count * self.count).map(entry).collect()
    }
}
