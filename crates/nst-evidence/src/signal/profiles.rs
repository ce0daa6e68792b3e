//! Shapes with one amplitude: the sum, or the maximum, over [phase and width](super::phases) at each trial frequency.

use std::ops::Range;

use nst_linalg::{ColumnTable, KNOTS, LANES, Lanes, Whitener};

use super::atoms::{Atom, Atoms};
use super::folding::Folder;
use super::phase_grid::Grid;
use super::phases::{FOR_MAXIMUM, FOR_SUM, Fineness, Loaded, Phases};
use super::subject::Subject;

/// What is made of the phases and widths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduce {
    /// 2 ln of the mean of exp(q/2), on the first grid alone.
    RoughSum,
    Sum,
    Maximum,
}

pub(crate) struct ProfileProbe<'a> {
    subject: Subject<'a>,
    loaded: Loaded,
    folder: Option<Folder>,
}

impl<'a> ProfileProbe<'a> {
    pub(crate) fn new(subject: Subject<'a>) -> Self {
        Self {
            subject,
            loaded: Loaded::default(),
            folder: subject.is_folded.then(|| Folder::new(subject.shape)),
        }
    }

    pub(crate) fn fill(&mut self, cycles: &Lanes, phases: &[Lanes]) {
        self.loaded.fill(cycles, phases);
    }

    fn phases<'p>(&'p self, whitener: &'p Whitener, lanes: Range<usize>, fineness: Fineness) -> Phases<'p> {
        let Self { subject, loaded, folder } = self;
        let folds = folder.as_ref().map_or_else(Vec::new, |folder| {
            let spots = loaded.spots(subject, &folder.stencils);
            let folding = folder.under(subject, whitener);
            lanes
                .clone()
                .map(|lane| folder.fold(subject, &folding, (spots, lane), loaded.cycles[lane]))
                .collect()
        });
        Phases { subject, loaded, whitener, fineness, folds, lanes }
    }

    pub(crate) fn scores(&self, whitener: &Whitener, reduce: Reduce) -> Lanes {
        // A sum need only resolve what is near the best of all lanes; a maximum is wanted in each.
        let grids = match reduce {
            Reduce::RoughSum => self.phases(whitener, 0..LANES, FOR_SUM).first_grids(),
            Reduce::Sum => self.phases(whitener, 0..LANES, FOR_SUM).grids(LANES),
            Reduce::Maximum => self.phases(whitener, 0..LANES, FOR_MAXIMUM).grids(1),
        };
        self.reduced(&grids, reduce)
    }

    /// ln B in each lane, and the [atoms](super::Probe::atoms) of their sum with these weights.
    pub(crate) fn atoms(
        &self,
        whitener: &Whitener,
        log_weights: &Lanes,
        fineness: f64,
        log_least: f64,
    ) -> (Lanes, Vec<Atoms>) {
        let least = if self.folder.is_some() { log_least - log_weights.max() } else { f64::MIN };
        let grids = self.phases(whitener, 0..LANES, Fineness::for_atoms(fineness, least)).grids(LANES);
        let mut atoms = Vec::with_capacity(grids.iter().map(|grid| grid.rows.len().min(KNOTS / LANES)).sum());
        for (lane, own) in grids.chunks(grids.len() / LANES).enumerate() {
            for (variant, grid) in own.iter().enumerate() {
                let count = grid.rows.len();
                let log_weights = Lanes::splat(log_weights[lane] - ((grids.len() * count) as f64).ln());
                // Most of a grid that is finer than the knots lies far below its peak.
                let least =
                    if count > KNOTS / LANES { grid.height() + f64::EPSILON.ln() } else { f64::NEG_INFINITY };
                let rows = grid.rows.iter().enumerate().filter(|(_, row)| row.max() >= least);
                atoms.extend(rows.map(|(row, &log_bayes)| Atoms {
                    cycles: Lanes::splat(self.loaded.cycles[lane]),
                    log_bayes,
                    log_weights,
                    variant,
                    delay: row as f64 / (LANES * count) as f64,
                }));
            }
        }
        (Lanes(self.reduced(&grids, Reduce::Sum).map(|score| 0.5 * score)), atoms)
    }

    /// Sets a table's columns, from the `first` on, to `atoms`, whose phases are those of the loaded lanes.
    pub(crate) fn gather(&self, atoms: &[Atom], first: usize, table: &mut ColumnTable) {
        for (lane, atom) in atoms.iter().enumerate() {
            let profile = &self.subject.shape.variants()[atom.variant].profile;
            table.set(first + lane, profile, self.loaded.places(lane), 0);
        }
    }

    /// The scores of a table's columns.
    pub(crate) fn scores_of(&self, table: &ColumnTable, whitener: &Whitener) -> [Lanes; 2] {
        match self.subject.amplitude() {
            Some(amplitude) => table.scores(whitener, Some(amplitude)),
            None => table
                .scores(whitener, None)
                .map(|scores| Lanes(scores.map(|score| self.subject.allowed(score)))),
        }
    }

    /// Each lane's score, from all their `grids`.
    fn reduced(&self, grids: &[Grid], reduce: Reduce) -> Lanes {
        let variants = grids.len() / LANES;
        Lanes::from_fn(|lane| {
            let grids = || grids[lane * variants..][..variants].iter();
            let top = grids().map(Grid::height).fold(f64::MIN, f64::max);
            if reduce == Reduce::Maximum {
                return 2.0 * grids().map(|grid| grid.summit().1).fold(f64::MIN, f64::max);
            }
            let mean = |grid: &Grid| {
                Lanes::sum_exp(self.subject.isa, &grid.rows, top) / (LANES * grid.rows.len()) as f64
            };
            2.0 * (top + (grids().map(mean).sum::<f64>() / variants as f64).ln())
        })
    }

    /// The variant and the phase that fit best in one lane, and their score.
    pub(crate) fn best(&self, whitener: &Whitener, lane: usize) -> (usize, f64, f64) {
        let summits = self
            .phases(whitener, lane..lane + 1, FOR_MAXIMUM)
            .grids(1)
            .into_iter()
            .map(|grid| grid.summit())
            .enumerate();
        summits
            .max_by(|a, b| a.1.1.total_cmp(&b.1.1))
            .map_or((0, 0.0, 0.0), |(variant, (phase, half))| (variant, phase, 2.0 * half))
    }
}
