//! The posterior of a period, as nodes, and its peaks.

use std::ops::Range;

use nst_linalg::{LANES, Lanes};
use nst_templates::Panel;

/// Two peaks are one unless the density between them falls below this share of the lower.
const VALLEY: f64 = 0.5;

/// One node of a period's posterior.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PeriodNode {
    /// In days.
    pub period: f64,
    /// The share of the posterior that this node stands for.
    pub mass: f64,
    /// The posterior's density in ln P.
    pub density: f64,
}

impl PeriodNode {
    /// A panel's nodes on a curve of this `span`, from their `masses`.
    fn of_panel(span: f64, panel: Panel, masses: &Lanes) -> [Self; LANES] {
        let cycles = panel.nodes();
        let weights = panel.weights();
        std::array::from_fn(|j| Self {
            period: span / cycles[j],
            mass: masses[j],
            density: masses[j] * cycles[j] / weights[j],
        })
    }

    /// The nodes of panels that ascend in frequency, from their `masses`. A gap between panels gets empty nodes.
    pub(crate) fn of_panels(span: f64, masses: &[(Panel, Lanes)]) -> Vec<Self> {
        let mut nodes = Vec::with_capacity((LANES + 2) * masses.len());
        let mut end = f64::INFINITY;
        for (panel, masses) in masses {
            if end < panel.low {
                nodes.extend([end, panel.low].map(|cycles| Self {
                    period: span / cycles,
                    mass: 0.0,
                    density: 0.0,
                }));
            }
            nodes.extend(Self::of_panel(span, *panel, masses));
            end = panel.high;
        }
        nodes
    }

    /// So many periods, at even steps through the mass of `nodes`.
    pub fn quantiles(nodes: &[Self], count: usize) -> Vec<f64> {
        let step = nodes.iter().map(|node| node.mass).sum::<f64>() / count as f64;
        let mut periods = Vec::with_capacity(count);
        let mut mass = 0.0;
        for node in nodes {
            mass += node.mass;
            periods.resize(((mass / step).round() as usize).clamp(periods.len(), count), node.period);
        }
        periods
    }

    /// Cuts `nodes`, which must be in order, at their valleys. Gives each peak's places, and its highest.
    pub fn peaks(nodes: &[Self]) -> Vec<(Range<usize>, usize)> {
        let mut peaks = Vec::new();
        let mut start = 0;
        let mut top = 0;
        let mut bottom = 0;
        for (k, node) in nodes.iter().enumerate() {
            if nodes[bottom].density < VALLEY * nodes[top].density.min(node.density) {
                peaks.push((start..bottom, top));
                start = bottom;
                top = k;
                bottom = k;
            } else if node.density > nodes[top].density {
                top = k;
                bottom = k;
            } else if node.density < nodes[bottom].density {
                bottom = k;
            }
        }
        peaks.extend((!nodes.is_empty()).then_some((start..nodes.len(), top)));
        peaks
    }
}

/// The one of the [`peaks`](PeriodNode::peaks) with the most mass, and the next one's mass over its own. There must
/// be a node.
pub(crate) fn heaviest_peak(nodes: &[PeriodNode]) -> (Range<usize>, usize, f64) {
    let mut best = (0..1, 0);
    let mut masses = [f64::MIN_POSITIVE, 0.0];
    for peak in PeriodNode::peaks(nodes) {
        let mass = nodes[peak.0.clone()].iter().map(|node| node.mass).sum::<f64>();
        if mass >= masses[0] {
            best = peak;
            masses = [mass, masses[0]];
        } else {
            masses[1] = masses[1].max(mass);
        }
    }
    (best.0, best.1, masses[1] / masses[0])
}
