//! *Atoms*: the single terms of the sum over frequency and, for a profile, over width and phase.

use nst_linalg::{ColumnTable, KNOTS, LANES, Lanes, SineTable};

/// One term.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Atom {
    pub(crate) cycles: f64,
    pub(crate) variant: usize,
    /// In knots.
    pub(crate) delay: usize,
}

/// Eight that were swept together: a panel's frequencies, or a profile's phases an eighth of a cycle apart.
pub(crate) struct Atoms {
    pub(crate) cycles: Lanes,
    pub(crate) variant: usize,
    /// That of the first.
    pub(crate) delay: usize,
    pub(crate) log_bayes: Lanes,
    /// The logarithms of their weights in the sum.
    pub(crate) log_weights: Lanes,
}

impl Atoms {
    pub(crate) fn atom(&self, lane: usize) -> Atom {
        Atom { cycles: self.cycles[lane], variant: self.variant, delay: self.delay + lane * (KNOTS / LANES) }
    }
}

/// Atoms from anywhere, ready to be swept together.
pub(crate) enum Gathered {
    Sines(SineTable),
    Profiles(ColumnTable),
}
