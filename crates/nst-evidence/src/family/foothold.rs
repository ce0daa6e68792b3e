//! Where the climb of one cell in θ starts.

use nst_linalg::Whitener;
use nst_templates::Panel;

use super::draw::Draw;
use super::mesh::{Mesh, Sweep, height, log_mass};
use super::packs::Urn;
use super::pilot::Pilot;

/// A peak of this height is too narrow for a first sweep to find its top.
const NARROW: f64 = 12.0;

/// A cell under one noise: the panels that resolve it, and a pilot for it. It serves a climb in any component, in any pass.
pub(super) struct Foothold {
    pub(super) panels: Vec<Panel>,
    pub(super) pilot: Pilot,
    /// The logarithm of the cell's F under that noise.
    pub(super) log_sum: f64,
    pub(super) is_narrow: bool,
}

impl Foothold {
    pub(super) fn new(mesh: &mut Mesh, cell: Panel, whitener: &Whitener) -> Self {
        let mut sweeps = mesh.sweep(cell, whitener);
        let is_narrow = sweeps.iter().any(|sweep| height(&sweep.log_bayes) > NARROW);
        if is_narrow {
            let log_loosely = log_mass(&sweeps) - mesh.tolerances.part.ln();
            mesh.refine(&mut sweeps, whitener, log_loosely);
        }
        Self::of(mesh, &sweeps, is_narrow, 1)
    }

    /// From a cell's `sweeps`, with the pilot that `seed` draws.
    pub(super) fn of(mesh: &mut Mesh, sweeps: &[Sweep], is_narrow: bool, seed: usize) -> Self {
        let urn = Urn::new(mesh.probe.instruction_set(), sweeps, &[]);
        Self {
            panels: sweeps.iter().map(|sweep| sweep.panel).collect(),
            pilot: Pilot::new(mesh.probe, &urn, 1, Draw::new(seed)),
            log_sum: urn.weighed.log_sum,
            is_narrow,
        }
    }
}
