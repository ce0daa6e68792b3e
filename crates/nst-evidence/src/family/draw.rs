//! Sampling in proportion to size: a heavy term is sure to be taken, and a light one stands for its neighbours.

use nst_linalg::{InstructionSet, Lanes};

/// The power of B by which other noise may raise or lower it.
const ROOT: f64 = 0.4;
/// A term this far below the heaviest, in the logarithm, cannot matter even so.
const DEPTH: f64 = 25.0;

/// Some terms of F, as shares. A row holds eight.
pub(super) struct Weighed {
    /// Each one's share of Σ weight·B.
    pub(super) shares: Vec<Lanes>,
    /// How much each may matter under other noise. Louder noise flattens B and quieter noise sharpens it, so this is the
    /// mean of its shares of Σ weight·B/r and of Σ weight·B·r, with r a [root](ROOT) of B.
    pub(super) sizes: Vec<Lanes>,
    /// ln Σ weight·B
    pub(super) log_sum: f64,
}

impl Weighed {
    /// From rows of ln B and of log weights.
    pub(super) fn new(isa: InstructionSet, rows: impl Iterator<Item = (Lanes, Lanes)> + Clone) -> Self {
        let log_terms =
            |(log_bayes, log_weights): &(Lanes, Lanes)| Lanes::from_fn(|j| log_bayes[j] + log_weights[j]);

        // All is taken relative to the heaviest term, and one that cannot matter is dropped.
        let mut log_unit = f64::MIN;
        let mut log_heaviest = 0.0;
        for row in rows.clone() {
            let terms = log_terms(&row);
            if terms.max() > log_unit {
                log_unit = terms.max();
                log_heaviest = row.0[terms.argmax()];
            }
        }
        let depth = 0.5 * f64::MAX.ln();
        let count = rows.clone().count();
        let mut places = Vec::with_capacity(count);
        let mut terms = Vec::with_capacity(count);
        let mut roots = Vec::with_capacity(count);
        for (place, row) in rows.enumerate() {
            let logs = Lanes(log_terms(&row).map(|log_term| (log_term - log_unit).max(-depth)));
            if logs.max() > -DEPTH {
                places.push(place);
                terms.push(logs);
                roots.push(Lanes::from_fn(|j| ROOT * (row.0[j] - log_heaviest).max(-depth).min(depth)));
            }
        }
        Lanes::exp_all(isa, &mut terms);
        Lanes::exp_all(isa, &mut roots);

        let least = (-DEPTH).exp();
        let [mut flat, mut plain, mut sharp] = [Lanes::default(); 3];
        for (terms, root) in terms.iter_mut().zip(&roots) {
            *terms = Lanes(terms.map(|term| if term > least { term } else { 0.0 }));
            flat = Lanes::from_fn(|j| flat[j] + terms[j] / root[j]);
            plain = Lanes::from_fn(|j| plain[j] + terms[j]);
            sharp = Lanes::from_fn(|j| sharp[j] + terms[j] * root[j]);
        }

        let [flat, plain, sharp] = [flat, plain, sharp].map(|sums| 1.0 / sums.sum());
        let mut shares = vec![Lanes::default(); count];
        let mut sizes = vec![Lanes::default(); count];
        for ((&place, terms), root) in places.iter().zip(&terms).zip(&roots) {
            shares[place] = Lanes::from_fn(|j| terms[j] * plain);
            sizes[place] = Lanes::from_fn(|j| 0.5 * terms[j] * (flat / root[j] + sharp * root[j]));
        }
        Self { shares, sizes, log_sum: log_unit - plain.ln() }
    }
}

/// A systematic sample: a term is taken whenever the chances so far pass a whole number.
#[derive(Clone, Copy)]
pub(super) struct Draw(f64);

impl Draw {
    /// Draws with neighbouring seeds are out of step by the golden ratio, and so take different terms.
    pub(super) fn new(seed: usize) -> Self {
        Self((0.5 * (1.0 + 5.0_f64.sqrt()) * (seed + 1) as f64).fract())
    }

    /// Passes over terms whose chances add up to `chance`, if none of them would be taken.
    pub(super) fn passes_over(&mut self, chance: f64) -> bool {
        let passes = self.0 + chance < 1.0;
        if passes {
            self.0 += chance;
        }
        passes
    }

    pub(super) fn takes(&mut self, chance: f64) -> bool {
        if chance >= 1.0 {
            return true;
        }
        self.0 += chance;
        let is_taken = self.0 >= 1.0;
        if is_taken {
            self.0 -= 1.0;
        }
        is_taken
    }
}

/// A sample's terms as they were measured, beside what was expected of each. The expected ones add up exactly.
#[derive(Default)]
pub(super) struct Residuals(Vec<[f64; 2]>);

impl Residuals {
    pub(super) fn add(&mut self, measured: f64, expected: f64) {
        self.0.push([measured, expected]);
    }

    /// Σ measured/Σ expected, or one if there are no terms.
    pub(super) fn ratio(&self) -> f64 {
        let [measured, expected] = [0, 1].map(|k| self.0.iter().map(|term| term[k]).sum::<f64>());
        if expected > 0.0 { measured / expected } else { 1.0 }
    }

    /// The variance of the measured sum: Σ (measured − ratio · expected)².
    pub(super) fn variance(&self) -> f64 {
        let ratio = self.ratio();
        self.0.iter().map(|[measured, expected]| (measured - ratio * expected).powi(2)).sum()
    }
}
