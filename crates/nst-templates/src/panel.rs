//! Trial frequencies, eight at a time.

use nst_linalg::Lanes;

/// The eight-point Gauss–Legendre rule on [−1, 1], by its positive half.
const NODES: [f64; 4] = [0.18343464249564978, 0.525532409916329, 0.7966664774136267, 0.9602898564975362];
const WEIGHTS: [f64; 4] = [0.36268378337836166, 0.3137066458778869, 0.22238103445337443, 0.10122853629037706];

/// An interval of trial frequencies, in cycles across the span, with its Gauss–Legendre nodes.
///
/// Panels end on whole numbers of cycles where they can, because a null template has a kink at each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Panel {
    /// The fewest cycles.
    pub low: f64,
    /// The most cycles.
    pub high: f64,
}

impl Panel {
    /// Tiles the interval with panels that end on multiples of `width`.
    pub fn tiles(self, width: f64) -> impl Iterator<Item = Self> {
        // A sliver at either end, which rounding alone can make, joins its neighbour.
        let first = (self.low / width + 1e-6).floor() as u64;
        let end = ((self.high / width - 1e-6).ceil() as u64).max(first + 1);
        (first..if self.high > self.low { end } else { first }).map(move |k| Self {
            low: if k == first { self.low } else { k as f64 * width },
            high: if k + 1 == end { self.high } else { (k + 1) as f64 * width },
        })
    }

    /// The width, in cycles.
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// The nodes, ascending.
    #[inline]
    pub fn nodes(self) -> Lanes {
        let middle = 0.5 * (self.low + self.high);
        let half = 0.5 * self.width();
        Lanes::from_fn(|j| middle + half * if j < 4 { -NODES[3 - j] } else { NODES[j - 4] })
    }

    /// The nodes' weights, which add up to the width.
    #[inline]
    pub fn weights(self) -> Lanes {
        Lanes::from_fn(|j| 0.5 * self.width() * WEIGHTS[if j < 4 { 3 - j } else { j - 4 }])
    }

    /// Two halves, cut at a whole number of cycles if one lies well inside.
    pub fn split(self) -> [Self; 2] {
        let middle = 0.5 * (self.low + self.high);
        let cut = if (middle.round() - middle).abs() < 0.47 * self.width() { middle.round() } else { middle };
        [Self { low: self.low, high: cut }, Self { low: cut, high: self.high }]
    }
}
