//! What is assumed before the data are seen.

mod noise;
mod odds;
mod period;

pub use noise::NoisePrior;
pub use odds::prior_odds_offset;
pub(crate) use period::CyclePrior;
pub use period::{MAX_FREQUENCIES, PeriodPrior};
