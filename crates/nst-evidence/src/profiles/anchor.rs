//! A panel's sums over phase and width under one noise, from which a few rows give them under noise nearby.
//!
//! Rows that hold much of the sum are measured again. Each of the others rises as a row of like mass does.

use nst_linalg::{InstructionSet, KNOTS, LANES, Lanes};

use super::Grid;
use crate::quadrature::log_add;
use crate::screen::representatives;

/// A measured row stands for about this share of the panel's sum, or for the rest of its lane.
const SHARE: f64 = 0.02;
/// A lane this far below the highest in ln B is not measured, and rises in proportion to its height.
const NEGLIGIBLE: f64 = 7.0;
/// An anchor serves while its highest lane moves by less than the first number, plus the second share of its height.
const REACH: (f64, f64) = (1.5, 0.5);

/// One row of phases, at one width and frequency.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) variant: usize,
    pub(super) lane: usize,
    /// In knots.
    pub(super) delay: usize,
    /// The logarithm of the weight of its sum in its lane's B, with that of any rows that it stands for.
    log_weight: f64,
}

pub(crate) struct Anchor {
    /// Each lane's ln B.
    log_bayes: Lanes,
    floor: f64,
    measured: Vec<Row>,
}

fn log_sum(isa: InstructionSet, values: Lanes) -> f64 {
    Lanes::log_sum_exp(isa, &mut [values])[0]
}

impl Anchor {
    /// From every lane's `scores`, and the `grids` that gave them, variant by variant.
    pub(super) fn new(isa: InstructionSet, grids: &[Grid], scores: &Lanes) -> Self {
        let log_bayes = Lanes(scores.map(|score| 0.5 * score));
        let log_run = log_sum(isa, log_bayes) + SHARE.ln();
        let mut measured = Vec::new();
        for lane in (0..LANES).filter(|&lane| log_bayes[lane] > log_bayes.max() - NEGLIGIBLE) {
            let mut rows: Vec<(f64, Row)> = Vec::new();
            for (variant, grid) in grids.iter().skip(lane).step_by(LANES).enumerate() {
                let log_weight = -((grids.len() * grid.rows.len()) as f64).ln();
                let row = |k: usize| Row {
                    variant,
                    lane,
                    delay: k * (KNOTS / LANES / grid.rows.len()),
                    log_weight,
                };
                let counts = |&k: &usize| grid.rows[k].max() > log_bayes[lane] - NEGLIGIBLE;
                rows.extend(
                    (0..grid.rows.len())
                        .filter(counts)
                        .map(|k| (log_sum(isa, grid.rows[k]) + log_weight, row(k))),
                );
            }
            rows.sort_by(|a, b| b.0.total_cmp(&a.0));
            for chosen in representatives(&rows.iter().map(|entry| entry.0).collect::<Vec<_>>(), log_run) {
                let row = rows[chosen.place].1;
                measured.push(Row { log_weight: row.log_weight + chosen.log_weight, ..row });
            }
        }
        Self { log_bayes, floor: grids.iter().map(Grid::floor).fold(0.0, f64::min), measured }
    }

    /// The scores under other noise, where `measure` gives a row's ln B. None if that noise is too far away.
    pub(super) fn moved(&self, isa: InstructionSet, measure: impl Fn(&Row) -> Lanes) -> Option<Lanes> {
        let mut fresh = Lanes::splat(f64::NEG_INFINITY);
        for row in &self.measured {
            fresh[row.lane] = log_add(fresh[row.lane], log_sum(isa, measure(row)) + row.log_weight);
        }
        let top = self.log_bayes.argmax();
        let rise = fresh[top] - self.log_bayes[top];
        let height = (self.log_bayes[top] - self.floor).max(1.0);
        let stale = |lane: usize| self.log_bayes[lane] + rise * (self.log_bayes[lane] - self.floor) / height;
        let score =
            |lane: usize| 2.0 * if fresh[lane] == f64::NEG_INFINITY { stale(lane) } else { fresh[lane] };
        (rise.abs() < REACH.0 + REACH.1 * height).then(|| Lanes::from_fn(score))
    }
}
