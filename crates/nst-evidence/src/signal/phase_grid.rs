//! One width's scores at one frequency, on a grid of phases that can be doubled.

use nst_linalg::{LANES, Lanes};

/// The numbers of all the rows that a first grid can have.
pub(super) const EVERY_ROW: [usize; 32] = {
    let mut rows = [0; 32];
    let mut row = 0;
    while row < rows.len() {
        rows[row] = row;
        row += 1;
    }
    rows
};

/// q/2, or ln B, at equally spaced phases: sample v + j·len is lane j of row v.
pub(super) struct Grid {
    pub(super) rows: Vec<Lanes>,
    /// The level from which its peaks rise: zero, or below that by the Occam factor of an integrated amplitude.
    pub(super) floor: f64,
    /// How often it has been doubled.
    pub(super) level: i32,
    /// If it came from a fold: the share of a peak's height by which that errs, and which rows are not yet swept.
    pub(super) error: f64,
    folded: Vec<bool>,
}

impl Grid {
    /// From `rows` that were swept.
    pub(super) fn new(rows: Vec<Lanes>) -> Self {
        let lower = |a: f64, b: f64| if b < a { b } else { a };
        let lowest = rows.iter().fold(Lanes::default(), |low, row| Lanes::from_fn(|j| lower(low[j], row[j])));
        Self {
            floor: lowest.iter().copied().fold(0.0, lower),
            rows,
            level: 0,
            error: 0.0,
            folded: Vec::new(),
        }
    }

    /// From the first `rows` of a fold that has this `error`.
    pub(super) fn of_fold(rows: Vec<Lanes>, error: f64) -> Self {
        Self { error, folded: vec![true; rows.len()], ..Self::new(rows) }
    }

    /// The highest sample, and its height.
    pub(super) fn top(&self) -> (usize, f64) {
        let higher = |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
        let (row, height) = self.rows.iter().map(Lanes::max).enumerate().fold((0, f64::MIN), higher);
        (row + self.rows[row].argmax() * self.rows.len(), height)
    }

    pub(super) fn height(&self) -> f64 {
        self.rows.iter().map(Lanes::max).fold(f64::MIN, f64::max)
    }

    /// The top of the parabola through the highest sample and its neighbours: its phase and its height.
    pub(super) fn summit(&self) -> (f64, f64) {
        let sample = self.top().0;
        let [before, top, after] = self.around(sample);
        let shift = if 2.0 * top > before + after {
            0.5 * (after - before) / (2.0 * top - before - after)
        } else {
            0.0
        };
        ((sample as f64 + shift) / (LANES * self.rows.len()) as f64, top + 0.25 * shift * (after - before))
    }

    fn at(&self, sample: usize) -> f64 {
        self.rows[sample % self.rows.len()][sample / self.rows.len() % LANES]
    }

    pub(super) fn around(&self, sample: usize) -> [f64; 3] {
        [sample + LANES * self.rows.len() - 1, sample, sample + 1].map(|sample| self.at(sample))
    }

    /// Whether it came from a fold.
    pub(super) fn is_folded(&self) -> bool {
        !self.folded.is_empty()
    }

    /// The rows that are only folded, and that reach `bar`.
    pub(super) fn folded_above(&self, bar: f64) -> Vec<usize> {
        (0..self.folded.len()).filter(|&row| self.folded[row] && self.rows[row].max() >= bar).collect()
    }

    /// Puts what was `swept` in place of those `rows`.
    pub(super) fn confirm(&mut self, rows: &[usize], swept: Vec<Lanes>) {
        for (&row, swept) in rows.iter().zip(swept) {
            self.rows[row] = swept;
            self.folded[row] = false;
        }
    }

    /// The new rows of a grid twice as fine that lie beside a sample above `bar`.
    pub(super) fn next_to(&self, bar: f64) -> Vec<usize> {
        let count = self.rows.len();
        let is_high = |&row: &usize| self.rows[row].max().max(self.rows[(row + 1) % count].max()) > bar;
        (0..count).filter(is_high).map(|row| 2 * row + 1).collect()
    }

    /// Doubles the phases, with these new `rows` as they were `measured`. Any other repeats the one before it, which leaves
    /// their share of the sum as it was.
    pub(super) fn double(&mut self, rows: &[usize], measured: Vec<Lanes>) {
        self.level += 1;
        self.folded = self.folded.iter().flat_map(|&is_folded| [is_folded; 2]).collect();
        self.rows = self.rows.iter().flat_map(|&row| [row, row]).collect();
        rows.iter().zip(measured).for_each(|(&row, measured)| self.rows[row] = measured);
    }
}
