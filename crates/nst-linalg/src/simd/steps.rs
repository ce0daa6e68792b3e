//! The coefficients of a whitener's recursion, and the two ways in which they are kept.
//!
//! Each point's coefficients whiten its own entry, and then predict the next point's. The last prediction is not used.

use std::fmt::Debug;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use super::lanes::{LANES, Lanes, Singles};

/// The recursion at one point. For a column u, with Mᵢ its prediction in units of the innovation's deviation,
/// negated: the whitened column is scale·uᵢ + Mᵢ, and Mᵢ₊₁ = carry·Mᵢ + feed·uᵢ.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Gain {
    pub(crate) carry: f64,
    pub(crate) feed: f64,
    pub(crate) scale: f64,
    /// The whitened constant.
    pub(crate) one: f64,
    /// The whitened data.
    pub(crate) data: f64,
}

/// What a second state Nᵢ adds to a [`Gain`]: Mᵢ₊₁ gains to_first·Nᵢ, and Nᵢ₊₁ = from_first·Mᵢ + carry·Nᵢ + feed·uᵢ.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Coupling {
    pub(crate) to_first: f64,
    pub(crate) from_first: f64,
    pub(crate) carry: f64,
    pub(crate) feed: f64,
}

/// The fields of a [`Gain`] and then of a [`Coupling`], for eight noise models.
pub(crate) type RowOf<L> = [L; 9];

/// Where one point's coefficients are. Each is read when it is needed, so that few registers hold them.
pub(crate) trait Step: Copy {
    fn gain(self) -> Gain;
    fn coupling(self) -> Coupling;
}

/// One noise model's coefficients at every point.
pub(crate) trait Steps: Clone + Debug + Default {
    /// Eight numbers in its precision.
    type Lanes;

    fn points(&self) -> usize;

    /// Whether the sweeps must carry a second state.
    fn has_two_states(&self) -> bool;

    /// Each point's coefficients, from the `first` on. Only if there are two states may their couplings be read.
    fn iter(&self, first: usize) -> impl Iterator<Item = impl Step>;

    /// The same from the first point, for one of many sweeps under this noise.
    #[inline(always)]
    fn packed(&self) -> impl Iterator<Item = impl Step> {
        self.iter(0)
    }

    /// Becomes one `lane` of `rows`.
    fn take(&mut self, rows: &Arc<Vec<RowOf<Self::Lanes>>>, lane: usize, has_two_states: bool);

    /// A copy that stands alone.
    fn listed(&self) -> Listed {
        let couplings = self.iter(0).filter(|_| self.has_two_states()).map(Step::coupling);
        Listed { gains: self.iter(0).map(Step::gain).collect(), couplings: couplings.collect() }
    }
}

/// One lane of a row.
#[derive(Clone, Copy)]
struct Lane<'a, L>(&'a RowOf<L>, usize);

impl<L: Deref<Target = [T; LANES]>, T: Copy + Into<f64>> Lane<'_, L> {
    #[inline(always)]
    fn field(self, k: usize) -> f64 {
        self.0[k][self.1 % LANES].into()
    }
}

impl<L: Copy + Deref<Target = [T; LANES]>, T: Copy + Into<f64>> Step for Lane<'_, L> {
    #[inline(always)]
    fn gain(self) -> Gain {
        Gain {
            carry: self.field(0),
            feed: self.field(1),
            scale: self.field(2),
            one: self.field(3),
            data: self.field(4),
        }
    }

    #[inline(always)]
    fn coupling(self) -> Coupling {
        Coupling {
            to_first: self.field(5),
            from_first: self.field(6),
            carry: self.field(7),
            feed: self.field(8),
        }
    }
}

/// The fields of a row, for one noise model.
impl Step for &[f32; 9] {
    #[inline(always)]
    fn gain(self) -> Gain {
        let [carry, feed, scale, one, data, ..] = self.map(f64::from);
        Gain { carry, feed, scale, one, data }
    }

    #[inline(always)]
    fn coupling(self) -> Coupling {
        let [.., to_first, from_first, carry, feed] = self.map(f64::from);
        Coupling { to_first, from_first, carry, feed }
    }
}

/// A gain, and the place of its coupling among those of all points.
impl Step for (&Gain, usize, &[Coupling]) {
    #[inline(always)]
    fn gain(self) -> Gain {
        *self.0
    }

    #[inline(always)]
    fn coupling(self) -> Coupling {
        self.2[self.1]
    }
}

/// In double precision they are copied out, so that a long curve's stay in the cache.
#[derive(Clone, Debug, Default)]
pub(crate) struct Listed {
    pub(crate) gains: Vec<Gain>,
    /// One for each gain, or none if the noise has a single state.
    pub(crate) couplings: Vec<Coupling>,
}

impl Steps for Listed {
    type Lanes = Lanes;

    #[inline(always)]
    fn points(&self) -> usize {
        self.gains.len()
    }

    #[inline(always)]
    fn has_two_states(&self) -> bool {
        !self.couplings.is_empty()
    }

    #[inline(always)]
    fn iter(&self, first: usize) -> impl Iterator<Item = impl Step> {
        let couplings = self.couplings.get(first..).unwrap_or_default();
        self.gains[first..].iter().enumerate().map(move |(point, gain)| (gain, point, couplings))
    }

    fn take(&mut self, rows: &Arc<Vec<RowOf<Lanes>>>, lane: usize, has_two_states: bool) {
        self.gains.clear();
        self.gains.extend(rows.iter().map(|row| Lane(row, lane).gain()));
        self.couplings.clear();
        if has_two_states {
            self.couplings.extend(rows.iter().map(|row| Lane(row, lane).coupling()));
        }
    }
}

/// In single precision they are read where they were made, because a copy would cost as much as a sweep.
#[derive(Clone, Debug, Default)]
pub(crate) struct InPlace {
    rows: Arc<Vec<RowOf<Singles>>>,
    lane: usize,
    has_two_states: bool,
    /// The copy, if it has been asked for.
    packed: OnceLock<Vec<[f32; 9]>>,
}

impl Steps for InPlace {
    type Lanes = Singles;

    #[inline(always)]
    fn points(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    fn has_two_states(&self) -> bool {
        self.has_two_states
    }

    #[inline(always)]
    fn iter(&self, first: usize) -> impl Iterator<Item = impl Step> {
        let lane = self.lane;
        self.rows[first..].iter().map(move |row| Lane(row, lane))
    }

    #[inline(always)]
    fn packed(&self) -> impl Iterator<Item = impl Step> {
        let own = |row: &RowOf<Singles>| row.each_ref().map(|field| field[self.lane]);
        self.packed.get_or_init(|| self.rows.iter().map(own).collect()).iter()
    }

    fn take(&mut self, rows: &Arc<Vec<RowOf<Singles>>>, lane: usize, has_two_states: bool) {
        if !Arc::ptr_eq(&self.rows, rows) {
            self.rows = Arc::clone(rows);
        }
        self.lane = lane;
        self.packed.take();
        self.has_two_states = has_two_states;
    }
}
