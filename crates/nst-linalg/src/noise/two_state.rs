//! One time series under eight processes with two states at once, a σ and τ to a lane.

use std::cell::RefCell;
use std::sync::Arc;

use super::form::{NoiseForm, Sums, Task};
use super::kalman::{LIST, NOTHING, ROWS, filter};
use super::levelling::{Parts, level};
use super::series::Point;
use super::whitener::{BUNDLE, Recursion};
use crate::simd::real::{Precision, Real, Row};
use crate::simd::steps::{Listed, Steps};
use crate::{LANES, Lanes, Likelihoods, Series, Whitener};

/// The rows of a tile in double precision outgrow the cache at about this many points. Copying a lane out of them then
/// costs more than filtering it alone.
const LONG: usize = 2000;

/// The factored covariances of eight lanes, kept side by side until one is wanted. Its memory is reused.
#[derive(Clone, Debug, Default)]
pub struct Factors {
    tile: Precision<Tile<f64>, Tile<f32>>,
    form: Option<NoiseForm>,
    /// The lanes' ln σ and ln τ.
    thetas: [Lanes; 2],
    /// Whether each lane is to be factored only when it is wanted.
    is_deferred: bool,
}

/// [`Factors`] in one precision.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tile<T: Real> {
    /// A whitener may still be reading them when the next are made. The two then take turns with the `spare`.
    rows: Arc<Vec<Row<T>>>,
    spare: Arc<Vec<Row<T>>>,
    /// The whitened columns of the series' offsets, one point after another.
    offsets: Vec<T::Lanes>,
    sums: Sums,
}

thread_local! {
    /// Factors that are needed only on the way to others. Allocating them would cost as much as computing them.
    static SCRATCH: RefCell<Factors> = RefCell::default();
}

impl Series {
    /// ln L₀ for each lane's ln σ and ln τ.
    pub fn log_likelihoods(&self, form: &NoiseForm, log_sigma: &Lanes, log_tau: &Lanes) -> Lanes {
        self.sums(form, log_sigma, log_tau).log_likelihood
    }

    /// The same, with χ².
    pub fn likelihoods_of(&self, form: &NoiseForm, log_sigma: &Lanes, log_tau: &Lanes) -> Likelihoods {
        let Sums { chi_square, log_likelihood, .. } = self.sums(form, log_sigma, log_tau);
        Likelihoods { chi_square, log_likelihood }
    }

    /// What the filter adds up, with the offsets taken out.
    pub(crate) fn sums(&self, form: &NoiseForm, log_sigma: &Lanes, log_tau: &Lanes) -> Sums {
        let task = Task { series: self, form, log_sigma, log_tau };
        match (self.singles_for(log_sigma), self.offsets.count()) {
            (Some(points), 0) => filter::<NOTHING, _>(task, points, &mut [], &mut Listed::default()),
            (None, 0) => filter::<NOTHING, _>(task, &self.points, &mut [], &mut Listed::default()),
            (Some(points), _) => {
                SCRATCH.with_borrow_mut(|all| all.tile.single_mut().fill(task, points, false))
            }
            (None, _) => SCRATCH.with_borrow_mut(|all| all.tile.double_mut().fill(task, &self.points, false)),
        }
    }

    /// Factors the covariance of each lane's ln σ and ln τ into `factors`.
    pub fn factor(&self, form: &NoiseForm, log_sigma: &Lanes, log_tau: &Lanes, factors: &mut Factors) {
        let task = Task { series: self, form, log_sigma, log_tau };
        let is_long = self.size() >= LONG && self.offsets.count() == 0 && !self.sweeps_singly(log_sigma);
        factors.form = Some(*form);
        factors.thetas = [*log_sigma, *log_tau];
        factors.is_deferred = is_long;
        if is_long {
            return;
        }
        match self.singles_for(log_sigma) {
            Some(points) => factors.tile.single_mut().fill(task, points, true),
            // A sweep of loud noise needs no more digits than any other.
            None if self.sweeps_singly(log_sigma) => SCRATCH.with_borrow_mut(|all| {
                let double = all.tile.double_mut();
                double.fill(task, &self.points, true);
                factors.tile.single_mut().round(double)
            }),
            None => factors.tile.double_mut().fill(task, &self.points, true),
        };
    }

    /// Makes `recursion` that of one noise model, and returns its sums in the first lane.
    fn factor_alone(&self, form: &NoiseForm, theta: [f64; 2], recursion: &mut Recursion<f64>) -> Sums {
        let [log_sigma, log_tau] = &theta.map(Lanes::splat);
        recursion.steps.gains.clear();
        recursion.steps.couplings.clear();
        let task = Task { series: self, form, log_sigma, log_tau };
        let sums = filter::<LIST, f64>(task, &self.points, &mut [], &mut recursion.steps);
        recursion.inverse_weight = 1.0 / sums.weight[0];
        recursion.mean = sums.mean[0];
        recursion.offsets.clear();
        recursion.offset_count = 0;
        sums
    }

    /// The factor of one covariance.
    pub fn whitener_of(&self, form: &NoiseForm, log_sigma: f64, log_tau: f64) -> Whitener {
        let mut factors = Factors::default();
        let mut whitener = Whitener::default();
        self.factor(form, &Lanes::splat(log_sigma), &Lanes::splat(log_tau), &mut factors);
        factors.extract(self, 0, &mut whitener);
        whitener
    }
}

impl Factors {
    /// Makes `whitener` the factor in `lane`. `series` is the one that was factored.
    pub fn extract(&self, series: &Series, lane: usize, whitener: &mut Whitener) {
        let Some(form) = self.form else { return };
        let lane = lane % LANES;
        let theta = self.thetas.map(|lanes| lanes[lane]);
        whitener.noise = Some((form, theta));
        let alone;
        let recursion = &mut whitener.recursion;
        let (sums, lane) = match (self.is_deferred, &self.tile) {
            (true, _) => {
                alone = series.factor_alone(&form, theta, recursion.double_mut());
                (&alone, 0)
            }
            (false, Precision::Double(tile)) => {
                (tile.extract(series, &form, lane, recursion.double_mut()), lane)
            }
            (false, Precision::Single(tile)) => {
                (tile.extract(series, &form, lane, recursion.single_mut()), lane)
            }
        };
        whitener.chi_square = sums.chi_square[lane];
        whitener.log_likelihood = sums.log_likelihood[lane];
        whitener.unit = series.unit;
    }
}

impl<T: Real> Tile<T> {
    fn free_rows(&mut self) {
        if Arc::strong_count(&self.rows) > 1 {
            std::mem::swap(&mut self.rows, &mut self.spare);
        }
    }

    /// Becomes `double`, rounded.
    fn round(&mut self, double: &Tile<f64>) -> Sums {
        self.free_rows();
        let rows = Arc::make_mut(&mut self.rows);
        rows.clear();
        rows.extend(double.rows.iter().map(|row| row.each_ref().map(T::narrow)));
        self.offsets = double.offsets.iter().map(T::narrow).collect();
        self.sums = double.sums;
        self.sums
    }

    /// Factors the covariances, and takes out any offsets. Only if asked to `keep` them are they ready for sweeps.
    fn fill(&mut self, task: Task, points: &[Point<T>], keep: bool) -> Sums {
        let Task { series, form, .. } = task;
        self.free_rows();
        let rows = Arc::make_mut(&mut self.rows);
        rows.resize(points.len(), Default::default());
        self.sums = filter::<ROWS, T>(task, points, rows, &mut Listed::default());
        if series.offsets.count() > 0 {
            let tile = Parts::<T> { rows, offsets: &mut self.offsets, sums: &mut self.sums };
            level(series.isa, series, form, tile, keep);
        }
        self.sums
    }

    /// Makes `recursion` that of one lane, and returns the sums of all.
    #[inline]
    fn extract(&self, series: &Series, form: &NoiseForm, lane: usize, recursion: &mut Recursion<T>) -> &Sums {
        recursion.steps.take(&self.rows, lane, !form.correlation.has_one_state());
        recursion.inverse_weight = 1.0 / self.sums.weight[lane];
        recursion.mean = self.sums.mean[lane];

        let count = series.offsets.count();
        if std::mem::replace(&mut recursion.offset_count, count) != count {
            recursion.offsets.clear();
        }
        recursion.offsets.resize(count.div_ceil(BUNDLE) * series.size(), Default::default());
        for (point, columns) in self.offsets.chunks_exact(count.max(1)).take(series.size()).enumerate() {
            let bundles = recursion.offsets.iter_mut().skip(point).step_by(series.size());
            for (entries, columns) in bundles.zip(columns.chunks(BUNDLE)) {
                entries.iter_mut().zip(columns).for_each(|(entry, column)| *entry = column[lane]);
            }
        }
        &self.sums
    }
}
