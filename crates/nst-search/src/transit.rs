//! A transit as planet hunters quote it.

use serde::{Deserialize, Serialize};

use crate::number::rounded;

/// The trapezoid that fits a transit. Times are in days, and each error is a standard deviation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transit {
    /// The time of mid-transit nearest to the middle of those observed, so that its error is independent of the period's.
    pub epoch: f64,
    /// Its error.
    pub epoch_error: f64,
    /// The time between the points of half depth.
    pub duration: f64,
    /// Its error.
    pub duration_error: f64,
    /// In the curve's units.
    pub depth: f64,
    /// Its error.
    pub depth_error: f64,
    /// The share of the light that is lost. None for a flux whose mean is less than the depth.
    pub relative_depth: Option<f64>,
}

impl Transit {
    /// The names of its columns in a table of results.
    #[doc(hidden)]
    pub const COLUMNS: [&str; 7] =
        ["epoch", "epoch_error", "duration", "duration_error", "depth", "depth_error", "relative_depth"];

    /// Its cells in those.
    #[doc(hidden)]
    pub fn values(&self) -> [Option<f64>; 7] {
        let Self { epoch, epoch_error, duration, duration_error, depth, depth_error, relative_depth } = *self;
        let [a, b, c, d, e, f] = [epoch, epoch_error, duration, duration_error, depth, depth_error].map(Some);
        [a, b, c, d, e, f, relative_depth]
    }

    /// Sets the cell of one of those columns.
    #[doc(hidden)]
    pub fn set(&mut self, column: &str, value: f64) {
        match column {
            "epoch" => self.epoch = value,
            "epoch_error" => self.epoch_error = value,
            "duration" => self.duration = value,
            "duration_error" => self.duration_error = value,
            "depth" => self.depth = value,
            "depth_error" => self.depth_error = value,
            _ => self.relative_depth = Some(value),
        }
    }
}

/// `value` ± `error`, to the second digit of that.
fn with_error(value: f64, error: f64) -> String {
    let decimals = (1.0 - error.log10().floor()).clamp(0.0, 12.0) as usize;
    format!("{value:.decimals$} ± {error:.decimals$}")
}

impl std::fmt::Display for Transit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let epoch = with_error(self.epoch, self.epoch_error);
        let duration = with_error(24.0 * self.duration, 24.0 * self.duration_error);
        let depth = with_error(self.depth, self.depth_error);
        write!(formatter, "epoch {epoch}, duration {duration} h at half depth, depth {depth}")?;
        self.relative_depth.map_or(Ok(()), |share| write!(formatter, " ({} ppm)", rounded(1e6 * share, 3)))
    }
}
