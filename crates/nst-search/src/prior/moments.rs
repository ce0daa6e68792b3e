//! What both fits share: the moments of a posterior of θ = (ln σ, ln τ), and the normal that has them.

use nst_evidence::NoisePrior;
use nst_gp::Drw;
use nst_linalg::{InstructionSet, LANES, Lanes};

/// A survey of identical noise would shrink the prior to a point, and the next odd curve would look periodic.
const NARROWEST: f64 = 0.1;
const MAX_CORRELATION: f64 = 0.95;

/// Eight nodes of a posterior: θ less a common origin, and the log of their likelihood times area.
pub(super) type Nodes = [Lanes; 3];

/// Sums of 1, a, b, a², ab and b², where (a, b) is θ less the origin.
pub(super) type Moments = [f64; 6];

pub(super) fn powers([a, b]: [f64; 2]) -> Moments {
    [1.0, a, b, a * a, a * b, b * b]
}

pub(super) fn add(a: Moments, b: Moments) -> Moments {
    std::array::from_fn(|k| a[k] + b[k])
}

/// Packs pairs of θ and the log of its likelihood times area.
pub(super) fn pack(nodes: &[([f64; 2], f64)], origin: [f64; 2]) -> Vec<Nodes> {
    let eight = |nodes: &[([f64; 2], f64)]| {
        let offset = |k: usize| Lanes::from_fn(|j| nodes.get(j).map_or(0.0, |node| node.0[k] - origin[k]));
        [offset(0), offset(1), Lanes::from_fn(|j| nodes.get(j).map_or(-1e9, |node| node.1))]
    };
    nodes.chunks(LANES).map(eight).collect()
}

/// The moments of likelihood times `prior` over `nodes`. The first is the evidence.
pub(super) fn weighed(nodes: &[Nodes], prior: &NoisePrior, origin: [f64; 2], isa: InstructionSet) -> Moments {
    let median = prior.median().logs();
    let centre = [median[0] - origin[0], median[1] - origin[1]];
    Lanes::normal_moments(isa, nodes, centre, prior.width(), prior.correlation(), prior.log_density(median))
}

/// The normal distribution with these moments.
pub(super) fn normal(origin: [f64; 2], sums: Moments) -> Option<NoisePrior> {
    let [_, a, b, aa, ab, bb] = sums.map(|sum| sum / sums[0]);
    let width = [aa - a * a, bb - b * b].map(|variance| variance.max(NARROWEST * NARROWEST).sqrt());
    let correlation = ((ab - a * b) / (width[0] * width[1])).clamp(-MAX_CORRELATION, MAX_CORRELATION);
    NoisePrior::new(Drw::from_logs([origin[0] + a, origin[1] + b]), width, correlation).ok()
}

/// The largest change from one prior to another: of its centre in widths, of a log width, or of its tilt.
pub(super) fn distance(a: &NoisePrior, b: &NoisePrior) -> f64 {
    let stretch = [0, 1].map(|k| (a.width()[k] / b.width()[k]).ln().abs());
    let tilt = (a.correlation().atanh() - b.correlation().atanh()).abs();
    a.distance_squared(b.median().logs()).sqrt().max(stretch[0]).max(stretch[1]).max(tilt)
}
