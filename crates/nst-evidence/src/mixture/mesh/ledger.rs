//! The posterior in frequency, from how much of it each of the mesh's sweeps holds.

use nst_linalg::Lanes;
use nst_templates::Panel;

use super::Mesh;

impl Mesh<'_, '_> {
    /// An empty account of how much of the posterior each sweep holds.
    pub(in crate::mixture) fn ledger(&self) -> Vec<f64> {
        vec![0.0; self.sweeps.len()]
    }

    /// The posterior's mass at the nodes of the finest panels, in order of frequency, from a filled `ledger`.
    /// Only the scan's panels at the `integrated` places are listed.
    pub(in crate::mixture) fn masses(&self, ledger: &[f64], integrated: &[usize]) -> Vec<(Panel, Lanes)> {
        let mut masses = vec![Lanes::default(); self.cells.len()];
        for (sweep, &mass) in self.sweeps.iter().zip(ledger) {
            masses[sweep.cell] = Lanes::from_fn(|j| masses[sweep.cell][j] + mass * sweep.shares[j]);
        }

        // A cell may have been swept whole at some θ and in halves at others. The form that holds more of the
        // mass is listed, scaled up to hold it all. Halves come after their cell.
        let mut totals: Vec<f64> = masses.iter().map(Lanes::sum).collect();
        for (k, cell) in self.cells.iter().enumerate().rev() {
            totals[k] += cell.halves.map_or(0.0, |[low, high]| totals[low] + totals[high]);
        }
        let mut factors = vec![None; self.cells.len()];
        for place in integrated {
            factors[self.sweeps[self.roots[place]].cell] = Some(1.0);
        }
        let mut finest = Vec::with_capacity(self.cells.len());
        for (k, cell) in self.cells.iter().enumerate() {
            let Some(factor) = factors[k] else { continue };
            let own = masses[k].sum();
            match cell.halves.filter(|_| own < 0.5 * totals[k]) {
                Some(halves) => halves
                    .iter()
                    .for_each(|&half| factors[half] = Some(factor * totals[k] / (totals[k] - own))),
                None if own > 0.0 => {
                    finest.push((cell.panel, Lanes(masses[k].map(|mass| mass / own * totals[k] * factor))))
                }
                None => finest.push((cell.panel, Lanes::default())),
            }
        }
        finest.sort_by(|a, b| a.0.low.total_cmp(&b.0.low));
        finest
    }

    /// Each sweep's share of its mass that lies within `range`.
    pub(in crate::mixture) fn shares_within(&self, range: Panel) -> Vec<f64> {
        let is_within = |cycles: f64| f64::from((range.low..=range.high).contains(&cycles));
        let masks: Vec<Lanes> =
            self.cells.iter().map(|cell| Lanes(cell.panel.nodes().map(is_within))).collect();
        self.sweeps
            .iter()
            .map(|sweep| Lanes::from_fn(|j| sweep.shares[j] * masks[sweep.cell][j]).sum())
            .collect()
    }
}
