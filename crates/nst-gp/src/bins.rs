//! Inverse-variance means of the points in each night, or in bins of a fixed width.

use crate::{LightCurve, Measurement};

/// Gaps in the day that differ by less than this count as equal, so that rounding cannot pick among them.
const TIE: f64 = 1e-6;

impl LightCurve {
    /// One point for each night: the inverse-variance mean of its times and values.
    ///
    /// Nights are cut in the middle of the widest empty part of the day, so the site and the origin of
    /// time do not matter.
    #[must_use]
    pub fn bin_nightly(&self) -> Self {
        self.merge(self.nights())
    }

    /// Each point's night, as [`bin_nightly`](Self::bin_nightly) cuts them: whole numbers that ascend.
    pub fn nights(&self) -> Vec<f64> {
        let mut hours: Vec<f64> = self.time().iter().map(|t| (t - self.time()[0]).fract()).collect();
        hours.sort_unstable_by(f64::total_cmp);
        hours.push(1.0);
        let widest = hours.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let gap = hours.windows(2).find(|pair| pair[1] - pair[0] > widest - TIE);
        let noon = gap.map_or(0.5, |pair| pair[0].midpoint(pair[1]));
        self.time().iter().map(|t| (t - self.time()[0] - noon).floor()).collect()
    }

    /// One point for each `width` days, counted from the first point. The width must be positive.
    #[must_use]
    pub fn bin(&self, width: f64) -> Self {
        self.merge(self.intervals(width))
    }

    /// Each point's interval, as [`bin`](Self::bin) cuts them: whole numbers that ascend.
    pub fn intervals(&self, width: f64) -> Vec<f64> {
        self.time().iter().map(|t| ((t - self.time()[0]) / width + TIE).floor()).collect()
    }

    fn merge(&self, bins: Vec<f64>) -> Self {
        let rows: Vec<(f64, Measurement)> = bins.into_iter().zip(self.rows()).collect();
        let means =
            rows.chunk_by(|a, b| a.0 == b.0).filter_map(|bin| Measurement::mean(bin.iter().map(|row| row.1)));
        Self::from_valid(means.collect())
    }
}

impl Measurement {
    /// The inverse-variance mean of the times and values of `rows`, and its error. None if there are none.
    pub fn mean(rows: impl Iterator<Item = Self> + Clone) -> Option<Self> {
        // Weights are relative to the best point, and sums to the first, to keep digits and range.
        let first = rows.clone().next()?;
        let best = rows.clone().map(|row| row.error).fold(f64::INFINITY, f64::min);
        let mut total = 0.0;
        let mut time = 0.0;
        let mut value = 0.0;
        for row in rows {
            let weight = (best / row.error).powi(2);
            total += weight;
            time += weight * (row.time - first.time);
            value += weight * (row.value - first.value);
        }
        let mean = Self {
            time: first.time + time / total,
            value: first.value + value / total,
            error: best / total.sqrt(),
        };
        Some(if mean.is_finite() && mean.error > 0.0 { mean } else { first })
    }
}
