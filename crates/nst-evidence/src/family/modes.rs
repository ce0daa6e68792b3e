//! Which noise goes with which frequency.
//!
//! A strong peak leaves other noise behind than the rest of the range does. In the sum over frequency it is a second
//! *mode* in θ, perhaps across a deep valley. So the tallest peaks are each climbed in θ, and one that gains much founds a
//! mode. Every cell then belongs to the mode under which it has the most mass, and each mode is integrated apart.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, PoisonError};

use nst_gp::Kernel;
use nst_linalg::Whitener;
use nst_templates::Panel;

use super::foothold::Foothold;
use super::mesh::{Mesh, Sweep, log_mass};
use super::noise::line::Tolerance;
use super::noise::null::{FamilyPosterior, Part};
use super::noise::plane::{Outline, Task};
use super::pilot::Whiteners;
use super::scan::{Cells, Scan, log_mass_of_cells};
use super::scouts::Scouts;
use crate::FamilyPrior;
use crate::logs::log_add;
use crate::mixture::{Mixture, Noise};

/// A cell founds a mode, or moves to one, if that raises the logarithm of its mass by this much.
const GAIN: f64 = 0.6;
/// A climb starts again from its top at most this often.
const MAX_CLIMBS: usize = 5;
/// A component fits far worse than another if its ln Z₀ is lower by this.
const FAR_WORSE: f64 = 6.0;
/// A new mode is offered the tallest peaks, until it turns down so many in a row.
const PATIENCE: usize = 8;

/// One peak of the posterior in θ, with the cells that prefer it.
pub(super) struct Mode {
    /// None for the first, which is that of the noise without a signal, and has every cell that no other took.
    pub(super) outline: Option<Outline>,
    /// At its top. The cells are swept under it.
    pub(super) whitener: Whitener,
    /// A cell's part of B is about its part of F there, times the exponential of this.
    pub(super) log_scale: f64,
    pub(super) cells: Cells,
}

impl Mode {
    /// About the logarithm of its cells' part of B.
    pub(super) fn log_bayes(&self) -> f64 {
        self.log_scale + log_mass_of_cells(&self.cells)
    }
}

/// The search for modes.
pub(super) struct Modes<'a, 'm, 'p> {
    mixture: Mixture<'a>,
    null: &'a FamilyPosterior,
    scan: &'a Scan,
    mesh: &'a mut Mesh<'m, 'p>,
    modes: Vec<Mode>,
    /// The mode of each cell that has left the first.
    owners: BTreeMap<usize, usize>,
    /// The cells that have been climbed, each with the component.
    climbed: BTreeSet<(usize, usize)>,
    log_whole: f64,
}

impl<'a, 'm, 'p> Modes<'a, 'm, 'p> {
    /// The modes, and about the least that ln B can be.
    ///
    /// The `cells` were swept under the most probable noise, where the whole range has an F of exp(`log_whole`). The `leads`,
    /// which are cells with a noise to start from, are climbed before the scan's tallest peaks.
    pub(super) fn find(
        (mixture, null): (Mixture<'a>, &'a FamilyPosterior),
        scan: &'a Scan,
        mesh: &'a mut Mesh<'m, 'p>,
        (cells, log_whole): (Cells, f64),
        leads: impl Iterator<Item = (usize, Noise)>,
    ) -> (Vec<Mode>, f64) {
        let count = mesh.tolerances.climbs.ceil() as usize;
        let modes =
            vec![Mode { outline: None, whitener: scan.scouts.likeliest.clone(), log_scale: 0.0, cells }];
        let mut search = Self {
            mixture,
            null,
            scan,
            mesh,
            modes,
            owners: BTreeMap::new(),
            climbed: BTreeSet::new(),
            log_whole,
        };
        leads.for_each(|(place, start)| search.follow(place, start));

        let components = search.climbed_components();
        let mut end = count;
        let mut rank = 0;
        while rank < end.min(PATIENCE * count) {
            let known = search.modes.len();
            for (peaks, &theta) in scan.peaks.iter().zip(&scan.scouts.thetas) {
                let Some(&place) = peaks.get(rank) else { continue };
                components.iter().for_each(|&component| search.follow(place, Noise { component, theta }));
            }
            if search.modes.len() > known {
                end = rank + count;
            }
            rank += 1;
        }
        (search.modes, search.log_whole)
    }

    fn has_quoted_errors(&self, part: &Part) -> bool {
        FamilyPrior::serves(self.mixture.prior.components()[part.component].error_scale)
    }

    /// Peaks are climbed in the heaviest component with the quoted errors, and in the heaviest with the curve's own.
    /// If those fit far worse than the likeliest without a signal, they may do so with one too, and that is climbed as well.
    fn climbed_components(&self) -> Vec<usize> {
        let components = self.mixture.prior.components();
        let preference = |k: usize| (components[k].weight, components[k].kernel == Kernel::Walk);
        let heaviest = |is_quoted: bool| {
            let alike = self.null.parts.iter().filter(|part| self.has_quoted_errors(part) == is_quoted);
            alike.map(|part| part.component).reduce(|a, b| if preference(b) > preference(a) { b } else { a })
        };
        let mut climbed: Vec<usize> = [true, false].into_iter().filter_map(heaviest).collect();
        let likeliest = &self.null.parts[0];
        let mut near =
            self.null.parts.iter().take_while(|part| part.log_evidence > likeliest.log_evidence - FAR_WORSE);
        if !near.any(|part| climbed.contains(&part.component)) {
            climbed.push(likeliest.component);
        }
        climbed
    }

    /// Climbs a cell. If it founds a mode, it may be an alias or a harmonic of a peak that leaves still other noise, so that
    /// mode's heaviest cell is climbed too.
    fn follow(&mut self, mut place: usize, mut start: Noise) {
        while self.climbed.insert((place, start.component)) {
            let Some(mode) = self.climb(place, start) else { return };
            start.theta = mode.outline.map_or(start.theta, |outline| outline.peak());
            place = self.found(place, mode);
        }
    }

    /// The logarithm of a cell's part of B, in the mode that has it.
    fn log_mass(&self, place: usize) -> f64 {
        let mode = &self.modes[self.owners.get(&place).copied().unwrap_or(0)];
        let sweeps = mode.cells.get(&place);
        mode.log_scale + sweeps.map_or_else(|| self.scan.rough_log_mass(place), |sweeps| log_mass(sweeps))
    }

    /// Whether a cell gains by moving to where its part of B is exp(`log_mass`), and has this `share` of the whole there.
    fn gains(&self, place: usize, log_mass: f64, share: f64) -> bool {
        log_mass > (self.log_mass(place) + GAIN).max(self.log_whole + share.ln())
    }

    fn resolve(&mut self, place: usize, whitener: &Whitener, log_whole: f64) -> Vec<Sweep> {
        let mut sweeps = self.mesh.sweep_beside(self.scan.panel(place), whitener, log_whole);
        self.mesh.refine(&mut sweeps, whitener, log_whole);
        sweeps
    }

    /// What a cell's Z₁ in one component is divided by, to guess its part of B.
    ///
    /// The component speaks for all that are *alike* in their errors. If it has the share s of their Z₀ and the weight w,
    ///
    /// ```text
    /// B ≈ w Z₁ / (s Z₀)
    /// ```
    ///
    /// s is held above w, since a signal may bring a component back from nothing.
    fn log_divisor(&self, alone: &Part) -> f64 {
        let is_alike = |part: &&Part| self.has_quoted_errors(part) == self.has_quoted_errors(alone);
        let alike = self.null.parts.iter().filter(is_alike);
        let log_alike = alike.map(|part| part.log_evidence).fold(f64::NEG_INFINITY, log_add);
        let log_weight = self.mixture.prior.probability(alone.component).ln();
        let log_share = (alone.log_evidence - log_alike).max(log_weight);
        self.null.log_evidence() + log_share - log_weight
    }

    /// That of a cell under `start`. One under a noise of the scan is made once.
    fn foothold(&mut self, place: usize, start: Noise) -> Arc<Foothold> {
        let Scouts { thetas, whiteners: [slow, fast], likeliest, .. } = &self.scan.scouts;
        let mut new =
            |whitener: &Whitener| Arc::new(Foothold::new(self.mesh, self.scan.panel(place), whitener));
        let Some(noise) = thetas.iter().position(|&theta| theta == start.theta) else {
            return new(&self.mixture.whitener(start));
        };
        let mut footholds = self.scan.footholds.lock().unwrap_or_else(PoisonError::into_inner);
        footholds.entry((place, noise)).or_insert_with(|| new([slow, fast, likeliest][noise])).clone()
    }

    /// Climbs the posterior of one cell's θ, from `start`. None unless the cell gains much at the top.
    fn climb(&mut self, place: usize, start: Noise) -> Option<Mode> {
        let component = start.component;
        let alone = self.null.parts.iter().find(|part| part.component == component)?;
        let log_divisor = self.log_divisor(alone);
        let mut task = Task {
            prior: &self.mixture.prior.components()[component].prior,
            start: alone.outline.moved_to(start.theta),
            cover: Some([alone.outline.log_tau.origin; 2]),
            tolerance: Tolerance::PEAK_ONLY,
            log_whole: log_divisor + self.log_whole,
        };
        let least = self.mesh.tolerances.part;
        let mut whiteners = Whiteners::new(self.mixture);
        let mut foothold = self.foothold(place, start);
        for climbs in 1..=MAX_CLIMBS {
            let Foothold { panels, pilot, log_sum, is_narrow } = &*foothold;
            let plane = pilot.integrate(self.mesh.probe, &mut whiteners, component, &task);
            task.start = plane.outline();
            let whitener = self.mixture.whitener(Noise { component, theta: task.start.peak() });
            let log_pilot = pilot.log_sum(self.mesh.probe, &whitener);
            let log_scale = plane.log_sum() - log_divisor - log_pilot;

            // A narrow peak that has grown is narrower still, and the pilot may lie on its flank.
            let may_grow = *is_narrow && log_pilot > *log_sum;
            if !may_grow && !self.gains(place, log_scale + log_pilot, least) {
                break;
            }
            // The panels are kept, since wider ones could lose the top of a shape that jumps.
            let again = |&panel: &Panel| self.mesh.sweep_beside(panel, &whitener, log_pilot);
            let mut sweeps: Vec<Sweep> = panels.iter().flat_map(again).collect();
            self.mesh.refine(
                &mut sweeps,
                &whitener,
                (self.log_whole - log_scale).min(log_pilot - least.ln()),
            );
            if log_mass(&sweeps) < log_pilot + GAIN || climbs == MAX_CLIMBS {
                let gains = self.gains(place, log_scale + log_mass(&sweeps), least);
                let cells = Cells::from([(place, sweeps)]);
                return gains.then_some(Mode { outline: Some(task.start), whitener, log_scale, cells });
            }
            foothold = Arc::new(Foothold::of(self.mesh, &sweeps, *is_narrow, climbs + 1));
        }
        None
    }

    /// Adds the `mode` that the cell at `founder` has found, and offers it other cells. Returns its heaviest.
    fn found(&mut self, founder: usize, mut mode: Mode) -> usize {
        let mut offered = BTreeSet::from([founder]);
        let sweeps = mode.cells.remove(&founder).unwrap_or_default();
        self.modes.push(mode);
        self.take(founder, sweeps);
        self.offer_neighbours(founder, &mut offered);
        for peaks in &self.scan.peaks {
            let mut refused = 0;
            for &place in peaks {
                if self.offer(place, &mut offered) {
                    self.offer_neighbours(place, &mut offered);
                    refused = 0;
                } else {
                    refused += 1;
                }
                if refused == PATIENCE {
                    break;
                }
            }
        }
        let cells = self.modes.last().into_iter().flat_map(|mode| &mode.cells);
        cells.max_by(|a, b| log_mass(a.1).total_cmp(&log_mass(b.1))).map_or(founder, |cell| *cell.0)
    }

    /// Goes on each way for as long as cells are taken. They hold the peak's flanks, and the fringes of a long gap.
    fn offer_neighbours(&mut self, place: usize, offered: &mut BTreeSet<usize>) {
        let _ = (0..place).rev().all(|next| !offered.contains(&next) && self.offer(next, offered));
        let _ =
            (place + 1..self.scan.len()).all(|next| !offered.contains(&next) && self.offer(next, offered));
    }

    /// Sweeps a cell under the newest mode, unless it was `offered` already. Says whether that mode has it.
    fn offer(&mut self, place: usize, offered: &mut BTreeSet<usize>) -> bool {
        let newest = self.modes.len() - 1;
        if offered.insert(place) {
            let log_scale = self.modes[newest].log_scale;
            let whitener = std::mem::take(&mut self.modes[newest].whitener);
            let sweeps = self.resolve(place, &whitener, self.log_whole - log_scale);
            self.modes[newest].whitener = whitener;
            // Many light cells add up.
            if self.gains(place, log_scale + log_mass(&sweeps), self.mesh.tolerances.tail / PATIENCE as f64) {
                self.take(place, sweeps);
            }
        }
        self.owners.get(&place) == Some(&newest)
    }

    /// Moves a cell to the newest mode, under which it has these `sweeps`.
    fn take(&mut self, place: usize, sweeps: Vec<Sweep>) {
        let newest = self.modes.len() - 1;
        let earlier = self.owners.insert(place, newest).unwrap_or(0);
        self.modes[earlier].cells.remove(&place);
        self.modes[newest].cells.insert(place, sweeps);
        // The other components may gain less than the one that was climbed.
        self.log_whole = self.log_whole.max(self.log_mass(place) - 2.0 * GAIN);
    }
}
