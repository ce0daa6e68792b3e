//! Covariances as whitening operators: Σ = LLᵀ, and ⟨u|v⟩ = uᵀΣ⁻¹v = (L⁻¹u)·(L⁻¹v).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatMut, Par};

use crate::Error;
use crate::error::{check_errors, check_length, check_sorted};
use crate::interrupt::Interrupt;

/// A factored covariance matrix Σ = LLᵀ.
pub trait Covariance {
    /// The number of points.
    fn size(&self) -> usize;

    /// Replaces `column` by L⁻¹·`column`. It must have [`size`](Self::size) entries.
    fn whiten(&self, column: &mut [f64]);

    /// ln det Σ.
    fn log_determinant(&self) -> f64;

    /// The scalar product uᵀΣ⁻¹v.
    fn product(&self, u: &[f64], v: &[f64]) -> Result<f64, Error> {
        Ok(dot(&whitened(self, u)?, &whitened(self, v)?))
    }
}

pub(crate) fn whitened<C: Covariance + ?Sized>(covariance: &C, column: &[f64]) -> Result<Vec<f64>, Error> {
    Interrupt::check();
    check_length(covariance.size(), column.len())?;
    let mut column = column.to_vec();
    covariance.whiten(&mut column);
    Ok(column)
}

pub(crate) fn dot(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(a, b)| a * b).sum()
}

/// Independent errors: Σᵢⱼ = eᵢ²δᵢⱼ.
#[derive(Clone, Debug)]
pub struct Diagonal {
    error: Vec<f64>,
}

impl Diagonal {
    /// From standard deviations.
    pub fn new(error: &[f64]) -> Result<Self, Error> {
        check_errors(error)?;
        Ok(Self { error: error.to_vec() })
    }
}

impl Covariance for Diagonal {
    fn size(&self) -> usize {
        self.error.len()
    }

    fn whiten(&self, column: &mut [f64]) {
        column.iter_mut().zip(&self.error).for_each(|(u, e)| *u /= e);
    }

    fn log_determinant(&self) -> f64 {
        self.error.iter().map(|e| 2.0 * e.ln()).sum()
    }
}

/// A damped random walk with measurement errors: Σᵢⱼ = σ² exp(−|tᵢ − tⱼ|/τ) + eᵢ²δᵢⱼ.
///
/// The walk is a Markov process, so L⁻¹ is a Kalman filter with one state and costs O(N).
#[derive(Clone, Debug)]
pub struct Markov {
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    decay: f64,
    gain: f64,
    deviation: f64,
}

impl Markov {
    /// From sorted times, their errors, σ ≥ 0 and τ > 0.
    pub fn new(time: &[f64], error: &[f64], sigma: f64, tau: f64) -> Result<Self, Error> {
        check_length(time.len(), error.len())?;
        check_sorted(time)?;
        check_errors(error)?;
        if !(sigma >= 0.0 && sigma.is_finite() && tau > 0.0) {
            return Err(Error::NotPositiveDefinite { row: 0 });
        }
        let mut variance = sigma * sigma;
        let mut steps = Vec::with_capacity(time.len());
        for (i, e) in error.iter().enumerate() {
            // Predict: P ← a²P + σ²(1 − a²). Observe: D = P + e², K = P/D, P ← Pe²/D.
            let lag = (time[i] - time[i.saturating_sub(1)]) / tau;
            let decay = (-lag).exp();
            variance = decay * decay * variance - sigma * sigma * (-2.0 * lag).exp_m1();
            let total = variance + e * e;
            if !total.is_normal() {
                return Err(Error::NotPositiveDefinite { row: i });
            }
            steps.push(Step { decay, gain: variance / total, deviation: total.sqrt() });
            variance *= e * e / total;
        }
        Ok(Self { steps })
    }
}

impl Covariance for Markov {
    fn size(&self) -> usize {
        self.steps.len()
    }

    fn whiten(&self, column: &mut [f64]) {
        let mut state = 0.0;
        for (u, step) in column.iter_mut().zip(&self.steps) {
            state *= step.decay;
            let innovation = *u - state;
            state += step.gain * innovation;
            *u = innovation / step.deviation;
        }
    }

    fn log_determinant(&self) -> f64 {
        self.steps.iter().map(|step| 2.0 * step.deviation.ln()).sum()
    }
}

/// Any covariance, by its Cholesky factor: O(N³) to build and O(N²) to apply.
#[derive(Clone, Debug)]
pub struct Dense {
    factor: Mat<f64>,
}

impl Dense {
    /// From the entries `entry(row, column)` of a symmetric positive definite matrix.
    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self, Error> {
        Interrupt::check();
        let mut factor = Mat::from_fn(size, size, entry);
        for row in 0..size {
            for column in 0..=row {
                let below = factor[(row, column)];
                let above = factor[(column, row)];
                if !below.is_finite() || !above.is_finite() {
                    return Err(Error::NotPositiveDefinite { row });
                }
                if (below - above).abs() > 1e-9 * (factor[(row, row)].abs() + factor[(column, column)].abs())
                {
                    return Err(Error::NotSymmetric { row, column });
                }
            }
        }
        let mut scratch =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        match cholesky_in_place(factor.as_mut(), Default::default(), Par::Seq, stack, Default::default()) {
            Ok(_) => Ok(Self { factor }),
            Err(LltError::NonPositivePivot { index }) => Err(Error::NotPositiveDefinite { row: index }),
        }
    }

    /// Σ⁻¹·`column`.
    pub fn solve(&self, column: &[f64]) -> Result<Vec<f64>, Error> {
        let mut solution = whitened(self, column)?;
        let view = MatMut::from_column_major_slice_mut(&mut solution, self.size(), 1);
        solve_upper_triangular_in_place(self.factor.transpose(), view, Par::Seq);
        Ok(solution)
    }
}

impl Covariance for Dense {
    fn size(&self) -> usize {
        self.factor.nrows()
    }

    fn whiten(&self, column: &mut [f64]) {
        let column = MatMut::from_column_major_slice_mut(column, self.size(), 1);
        solve_lower_triangular_in_place(self.factor.as_ref(), column, Par::Seq);
    }

    fn log_determinant(&self) -> f64 {
        (0..self.size()).map(|i| 2.0 * self.factor[(i, i)].ln()).sum()
    }
}
