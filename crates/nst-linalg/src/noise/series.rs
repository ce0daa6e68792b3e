//! One time series, laid out for the vector kernels.

use std::f64::consts::TAU;

use super::many_offsets::Members;
use crate::error::{check_errors, check_length, check_sorted};
use crate::{Error, InstructionSet, Lanes, Offsets};

/// Scaled errors, and σ, are held within this factor of one, so that no product overflows.
pub(crate) const RANGE: f64 = 1e50;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point<T = f64> {
    /// The time since the point before.
    pub(crate) gap: f64,
    pub(crate) value: T,
    pub(crate) variance: T,
}

/// How well each lane's noise model fits a [`Series`], with the mean μ at its best value.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Likelihoods {
    /// χ² = ⟨x − μ|x − μ⟩
    pub chi_square: Lanes,
    /// ln L₀ = −½χ² − ½ ln det 2πΣ
    pub log_likelihood: Lanes,
}

/// Data laid out for the vector kernels: centred, and scaled to errors of order one.
#[derive(Clone, Debug)]
pub struct Series {
    pub(crate) points: Vec<Point>,
    /// The same in single precision, if the filter with two states is to run in that.
    pub(crate) singles: Option<SinglePoints>,
    /// What the values and errors were divided by.
    pub(crate) unit: f64,
    pub(crate) log_unit: f64,
    pub(crate) offsets: Offsets,
    pub(crate) members: Members,
    /// The precision matrix that their ties give the offsets, in the series' unit.
    pub(crate) ties: Vec<f64>,
    pub(crate) isa: InstructionSet,
}

impl Series {
    /// From at least one point, sorted by time, with positive errors.
    pub fn new(time: &[f64], value: &[f64], error: &[f64]) -> Result<Self, Error> {
        check_length(time.len().max(1), value.len())?;
        check_length(time.len(), error.len())?;
        check_sorted(time)?;
        check_errors(error)?;
        let median =
            |values: &[f64]| *values.to_vec().select_nth_unstable_by(values.len() / 2, f64::total_cmp).1;
        let centre = median(value);
        let unit = median(error);
        let point = |i: usize| Point {
            gap: time[i] - time[i.saturating_sub(1)],
            value: ((value[i] - centre) / unit).clamp(-RANGE, RANGE),
            variance: (error[i] / unit).clamp(1.0 / RANGE, RANGE).powi(2),
        };
        Ok(Self {
            points: (0..time.len()).map(point).collect(),
            singles: None,
            unit,
            log_unit: unit.ln(),
            offsets: Offsets::default(),
            members: Members::default(),
            ties: Vec::new(),
            isa: InstructionSet::best(),
        })
    }

    /// Uses `isa` in place of the best instruction set.
    #[must_use]
    pub fn with_instruction_set(self, isa: InstructionSet) -> Self {
        Self { isa, ..self }
    }

    /// Gives each group of points a mean of its own. `groups` numbers them from 0, or is empty.
    pub fn with_groups(self, groups: &[usize]) -> Result<Self, Error> {
        check_length(if groups.is_empty() { 0 } else { self.size() }, groups.len())?;
        self.with_offsets(&Offsets::of_groups(groups))
    }

    /// Adds `offsets` to the mean, in place of any that the series had.
    pub fn with_offsets(self, offsets: &Offsets) -> Result<Self, Error> {
        offsets.check(self.size())?;
        Ok(Self {
            offsets: offsets.clone(),
            members: Members::new(offsets),
            ties: offsets.precision(self.unit),
            ..self
        })
    }

    /// The instruction set in use.
    pub fn instruction_set(&self) -> InstructionSet {
        self.isa
    }

    /// The number of points.
    pub fn size(&self) -> usize {
        self.points.len()
    }

    pub(crate) fn log_normaliser(&self) -> f64 {
        self.size() as f64 * (0.5 * TAU.ln() + self.log_unit)
    }
}

/// A series' points in single precision.
#[derive(Clone, Debug)]
pub(crate) struct SinglePoints {
    pub(crate) points: Vec<Point<f32>>,
    /// The largest ln σ that they serve.
    pub(crate) loudest: f64,
}
