//! A profile's scores on a grid of phases, for each width and each loaded frequency, under one noise.
//!
//! Phases start on a grid that follows the shape's sharpness, and are doubled around the peaks until the sum settles.
//! The trapezoid rule suits a periodic integrand, and reuses every earlier sample.
//!
//! A brief shape's grids come from [folding](super::folding). Only a peak so tall that the fold's error would matter is swept.

use std::ops::Range;
use std::sync::OnceLock;

use nst_linalg::{KNOTS, LANES, Lanes, Places, Spots, Stencil, Whitener};

use super::folding::Folded;
use super::phase_grid::{EVERY_ROW, Grid};
use super::subject::Subject;

pub(super) const FOR_SUM: Fineness =
    Fineness { phases: 6.0, bend: 3.0, depth: 3.0, doubt: 1.0, least: f64::MIN };
pub(super) const FOR_MAXIMUM: Fineness = Fineness { bend: 0.3, depth: 0.0, doubt: 0.0, ..FOR_SUM };
/// With an integrated amplitude a grid has at most this many rows. The paper's model stops at a phase for each knot.
const MAX_ROWS: usize = 1 << 14;
/// The share of its height that a peak can hide between the samples of a first grid.
const HIDDEN: f64 = 0.3;

/// How fine a grid of phases must be.
#[derive(Clone, Copy)]
pub(super) struct Fineness {
    /// It starts with at least this many phases for each unit of sharpness. That trades the cost of every sweep against
    /// the height that can hide between them.
    phases: f64,
    /// It is fine enough when q/2 bends by less than this at its top.
    bend: f64,
    /// Samples that cannot come this near to the highest are not refined.
    depth: f64,
    /// A fold that errs by less than this at its top is not swept.
    doubt: f64,
    /// A peak of less than this cannot matter, however low the others are.
    least: f64,
}

impl Fineness {
    /// For atoms, so many times finer than is usual. They must serve under other noise too, and smooth noise makes the peaks
    /// in phase narrow.
    pub(super) fn for_atoms(times: f64, least: f64) -> Self {
        let Self { phases, bend, depth, doubt, .. } = FOR_SUM;
        Self {
            phases: 2.0 * phases * times,
            bend: bend / times,
            depth: depth * times,
            doubt: doubt / times,
            least,
        }
    }

    /// Whether the fold's error, if `grid` has one, is too much at its top.
    fn doubts(self, grid: &Grid) -> bool {
        !grid.is_folded() || grid.error * (grid.height() - grid.floor) >= self.doubt
    }

    /// The least sample beside which a peak may come near `highest`, if samples err by this share of a peak. The finer the
    /// grid, the less of one is hidden.
    fn bar(self, grid: &Grid, highest: f64, error: f64) -> f64 {
        let seen = 1.0 - HIDDEN / 4.0_f64.powi(grid.level) - error;
        grid.floor + (highest.max(self.least) - grid.floor) * seen - self.depth
    }
}

/// Which grid: a loaded frequency, and the place of a width among the shape's variants.
#[derive(Clone, Copy)]
struct Cell {
    lane: usize,
    variant: usize,
}

/// Eight frequencies that are loaded, with each point's phase at them.
#[derive(Default)]
pub(super) struct Loaded {
    pub(super) cycles: Lanes,
    phases: Vec<Lanes>,
    /// Each lane's, once it is swept.
    places: [OnceLock<Places>; LANES],
    /// Those of all, once they are folded.
    spots: OnceLock<Spots>,
}

impl Loaded {
    pub(super) fn fill(&mut self, cycles: &Lanes, phases: &[Lanes]) {
        self.cycles = *cycles;
        phases.clone_into(&mut self.phases);
        self.places = Default::default();
        self.spots.take();
    }

    pub(super) fn spots(&self, subject: &Subject, stencils: &[Stencil]) -> &Spots {
        self.spots
            .get_or_init(|| Spots::new(subject.isa, stencils, subject.positions, &self.cycles, &self.phases))
    }

    pub(super) fn places(&self, lane: usize) -> &Places {
        self.places[lane].get_or_init(|| self.delayed(lane, 0.0))
    }

    fn delayed(&self, lane: usize, delay: f64) -> Places {
        let mut places = Places::default();
        places.fill(self.phases.iter().map(|phases| phases[lane] - delay));
        places
    }
}

/// Makes the grids.
pub(super) struct Phases<'a> {
    pub(super) subject: &'a Subject<'a>,
    pub(super) loaded: &'a Loaded,
    pub(super) whitener: &'a Whitener,
    pub(super) fineness: Fineness,
    /// If the subject is folded: the fold in each of the `lanes`.
    pub(super) folds: Vec<Folded<'a>>,
    pub(super) lanes: Range<usize>,
}

impl Phases<'_> {
    fn cells(&self) -> Vec<Cell> {
        let variants = self.subject.shape.variants().len();
        self.lanes.clone().flat_map(|lane| (0..variants).map(move |variant| Cell { lane, variant })).collect()
    }

    /// Each width's first grid in each lane, lane by lane.
    pub(super) fn first_grids(&mut self) -> Vec<Grid> {
        let cells = self.cells();
        let first_grid = |cell: Cell| {
            let phases = self.fineness.phases * self.subject.shape.variants()[cell.variant].sharpness;
            let count = ((phases / LANES as f64).ceil() as usize).next_power_of_two().min(EVERY_ROW.len());
            match self.fold(cell, &EVERY_ROW[..count], count) {
                Some((rows, error)) => Grid::of_fold(rows, error),
                None => Grid::new(self.sweep(cell, &EVERY_ROW[..count], count)),
            }
        };
        cells.into_iter().map(first_grid).collect()
    }

    /// The same, resolved wherever they come near the highest in a group of so many `lanes`.
    pub(super) fn grids(&mut self, lanes: usize) -> Vec<Grid> {
        let mut grids = self.first_grids();
        let together = lanes * self.subject.shape.variants().len();
        for (grids, cells) in grids.chunks_mut(together).zip(self.cells().chunks(together)) {
            self.resolve(grids, cells);
        }
        grids
    }

    /// Refines `grids` as far as the fold can, then sweeps the tall peaks, and refines those further.
    fn resolve(&mut self, grids: &mut [Grid], cells: &[Cell]) {
        let fineness = self.fineness;
        let highest = |grids: &[Grid]| grids.iter().map(Grid::height).fold(f64::MIN, f64::max);
        let mut top = highest(grids);
        for (grid, &cell) in grids.iter_mut().zip(cells).filter(|(grid, _)| grid.is_folded()) {
            let error = grid.error;
            self.refine(grid, top, error, |phases, rows, count| Some(phases.fold(cell, rows, count)?.0));
        }

        // What is swept may prove lower than the fold had it, and then other rows come near the top.
        let doubted: Vec<usize> = (0..grids.len()).filter(|&k| fineness.doubts(&grids[k])).collect();
        let mut has_changed = self.subject.is_folded;
        while std::mem::take(&mut has_changed) {
            top = highest(grids);
            for &k in &doubted {
                let grid = &mut grids[k];
                let rows = grid.folded_above(fineness.bar(grid, top, grid.error));
                grid.confirm(&rows, self.sweep(cells[k], &rows, grid.rows.len()));
                has_changed |= !rows.is_empty();
            }
        }
        for k in doubted {
            self.refine(&mut grids[k], top, 0.0, |phases, rows, count| {
                Some(phases.sweep(cells[k], rows, count))
            });
        }
    }

    /// Doubles `grid` until its top is resolved, or `measure` can give no more. That has this `error`, and is asked only for
    /// the rows beside samples that come near `highest`.
    fn refine(
        &mut self,
        grid: &mut Grid,
        highest: f64,
        error: f64,
        measure: impl Fn(&mut Self, &[usize], usize) -> Option<Vec<Lanes>>,
    ) {
        let Fineness { bend, .. } = self.fineness;
        let max_rows = if self.subject.amplitudes.is_some() { MAX_ROWS } else { KNOTS / LANES };
        // A low top cannot bend by much.
        while 2.0 * (grid.height() - grid.floor) >= bend {
            let (sample, top) = grid.top();
            let count = grid.rows.len();
            let [before, _, after] = grid.around(sample);
            let bar = self.fineness.bar(grid, top.max(highest), error);
            if 2.0 * top - before - after < bend || top < bar || count == max_rows {
                return;
            }
            let rows = grid.next_to(bar);
            let Some(measured) = measure(self, &rows, 2 * count) else { return };
            grid.double(&rows, measured);
        }
    }

    /// Turns a kernel's scores into ln B, or into q/2.
    fn halved(&self, mut rows: Vec<Lanes>) -> Vec<Lanes> {
        if self.subject.amplitudes.is_none() {
            rows.iter_mut().for_each(|row| *row = Lanes(row.map(|score| self.subject.allowed(score))));
        }
        rows.iter_mut().for_each(|row| *row = Lanes(row.map(|score| 0.5 * score)));
        rows
    }

    /// These `rows` of a grid that has `count`, by the fold, and its error. None if it cannot give them.
    fn fold(&mut self, cell: Cell, rows: &[usize], count: usize) -> Option<(Vec<Lanes>, f64)> {
        let fold = self.folds.get_mut(cell.lane - self.lanes.start)?;
        let (scores, error) = fold.scores(cell.variant, self.subject.amplitude(), (rows, count))?;
        Some((self.halved(scores), error))
    }

    /// The same by the exact sweep. They may lie between the profile's knots.
    fn sweep(&self, cell: Cell, rows: &[usize], count: usize) -> Vec<Lanes> {
        let Self { subject, whitener, .. } = *self;
        let profile = &subject.shape.variants()[cell.variant].profile;
        let mut scores = vec![Lanes::default(); rows.len()];
        let sweep = |places: &Places, delays: &[usize], scores: &mut [Lanes]| match subject.amplitude() {
            Some(amplitude) => {
                profile.integrated_scores(subject.isa, places, whitener, amplitude, delays, scores)
            }
            None => profile.scores(subject.isa, places, whitener, delays, scores),
        };
        // Rows that lie equally far past a knot share their places.
        let [knots, fractions] = [(KNOTS / LANES / count).max(1), (count / (KNOTS / LANES)).max(1)];
        let mut order: Vec<usize> = (0..rows.len()).collect();
        order.sort_by_key(|&k| rows[k] % fractions);
        for alike in order.chunk_by(|&a, &b| rows[a] % fractions == rows[b] % fractions) {
            let delays: Vec<usize> = alike.iter().map(|&k| rows[k] / fractions * knots).collect();
            let mut swept = vec![Lanes::default(); alike.len()];
            match rows[alike[0]] % fractions {
                0 => sweep(self.loaded.places(cell.lane), &delays, &mut swept),
                past => sweep(
                    &self.loaded.delayed(cell.lane, past as f64 / (LANES * count) as f64),
                    &delays,
                    &mut swept,
                ),
            }
            alike.iter().zip(swept).for_each(|(&k, swept)| scores[k] = swept);
        }
        self.halved(scores)
    }
}
