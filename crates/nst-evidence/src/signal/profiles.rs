//! Shapes with one amplitude: the sum, or the maximum, over phase and width at each trial frequency.
//!
//! Phases start on a grid that follows the shape's sharpness, and are doubled around the peaks until the
//! sum settles. The trapezoid rule suits a periodic integrand, and reuses every earlier sample.
//!
//! A brief shape's first grid comes from [folding](super::folding), and only its tall peaks are swept.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use nst_linalg::{AmplitudePrior, ColumnTable, Fold, KNOTS, LANES, Lanes, Places, Stencil, Whitener};
use nst_templates::Variant;

use super::atoms::{Atom, Atoms};
use super::folding::{Folding, stencils};
use super::subject::Subject;

/// A first grid has at most this many rows of eight phases.
const MAX_FIRST_ROWS: usize = 32;
const FOR_SUM: Fineness = Fineness { phases: 6.0, bend: 3.0, depth: 3.0, trusted: 8.0 };
const FOR_MAXIMUM: Fineness = Fineness { bend: 0.3, depth: 0.0, trusted: 0.0, ..FOR_SUM };
/// With an integrated amplitude a grid has at most this many rows. The paper's model stops at a phase for each knot.
const MAX_ROWS: usize = 1 << 14;
/// The share of its height that a peak can hide between the samples of a first grid.
const HIDDEN: f64 = 0.3;
/// The scan takes three noises by turns.
const KEPT_FOLDINGS: usize = 3;

/// How fine a grid of phases must be.
#[derive(Clone, Copy)]
struct Fineness {
    /// It starts with at least this many phases for each unit of sharpness. That trades the cost of every sweep against
    /// the height that can hide between them.
    phases: f64,
    /// It is fine enough when q/2 bends by less than this at its top.
    bend: f64,
    /// Samples that cannot come this near to the highest are not refined.
    depth: f64,
    /// Nor are those of a fold that rise less than this, whose errors are small.
    trusted: f64,
}

/// What is made of the phases and widths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduce {
    /// 2 ln of the mean of exp(q/2), on the first grid alone.
    RoughSum,
    Sum,
    Maximum,
}

/// q/2, or ln B, at equally spaced phases: sample v + j·len is lane j of row v.
#[derive(Default)]
struct Grid {
    rows: Vec<Lanes>,
    /// A bit for each row of the first grid that is still as the fold gave it.
    folded: u64,
}

impl Grid {
    fn top(&self) -> (usize, f64) {
        let best = self
            .rows
            .iter()
            .map(Lanes::max)
            .enumerate()
            .fold((0, f64::MIN), |best, next| if next.1 > best.1 { next } else { best });
        (best.0 + self.rows[best.0].argmax() * self.rows.len(), best.1)
    }

    fn height(&self) -> f64 {
        self.rows.iter().map(Lanes::max).fold(f64::MIN, f64::max)
    }

    /// The level from which its peaks rise: zero, or below that by the Occam factor of an integrated amplitude.
    fn floor(&self) -> f64 {
        let lower = |a: f64, b: f64| if b < a { b } else { a };
        let lowest =
            self.rows.iter().fold(Lanes::default(), |low, row| Lanes::from_fn(|j| lower(low[j], row[j])));
        lowest.iter().copied().fold(0.0, lower)
    }

    /// The top of the parabola through the highest sample and its neighbours: its phase and its height.
    fn summit(&self) -> (f64, f64) {
        let sample = self.top().0;
        let [before, top, after] = self.around(sample);
        let shift = if 2.0 * top > before + after {
            0.5 * (after - before) / (2.0 * top - before - after)
        } else {
            0.0
        };
        ((sample as f64 + shift) / (LANES * self.rows.len()) as f64, top + 0.25 * shift * (after - before))
    }

    fn at(&self, sample: usize) -> f64 {
        self.rows[sample % self.rows.len()][sample / self.rows.len() % LANES]
    }

    fn around(&self, sample: usize) -> [f64; 3] {
        [sample + LANES * self.rows.len() - 1, sample, sample + 1].map(|sample| self.at(sample))
    }

    /// The row one phase later.
    fn next(&self, row: usize) -> Lanes {
        self.rows.get(row + 1).copied().unwrap_or_else(|| Lanes::from_fn(|j| self.rows[0][(j + 1) % LANES]))
    }
}

pub(crate) struct ProfileProbe<'a> {
    subject: Subject<'a>,
    cycles: Lanes,
    phases: Vec<Lanes>,
    /// Each lane's, once it is swept.
    places: [OnceLock<Places>; LANES],
    /// If the subject is folded: its stencils, and its foldings under the latest noises.
    stencils: Vec<Stencil>,
    foldings: Mutex<VecDeque<Arc<Folding>>>,
}

impl<'a> ProfileProbe<'a> {
    pub(crate) fn new(subject: Subject<'a>) -> Self {
        Self {
            subject,
            cycles: Lanes::default(),
            phases: Vec::new(),
            places: Default::default(),
            stencils: if subject.is_folded { stencils(subject.shape) } else { Vec::new() },
            foldings: Mutex::default(),
        }
    }

    pub(crate) fn fill(&mut self, cycles: &Lanes, phases: &[Lanes]) {
        self.cycles = *cycles;
        phases.clone_into(&mut self.phases);
        self.places = Default::default();
    }

    fn places(&self, lane: usize) -> &Places {
        self.places[lane].get_or_init(|| {
            let mut places = Places::default();
            places.fill(self.phases.iter().map(|phases| phases[lane]));
            places
        })
    }

    fn folding(&self, whitener: &Whitener) -> Arc<Folding> {
        let mut foldings = self.foldings.lock().unwrap_or_else(PoisonError::into_inner);
        let known = foldings.iter().position(|folding| folding.is_under(whitener));
        let folding = known.and_then(|place| foldings.remove(place));
        let folding = folding.unwrap_or_else(|| Arc::new(Folding::new(whitener)));
        foldings.push_front(folding.clone());
        foldings.truncate(KEPT_FOLDINGS);
        folding
    }

    /// The amplitude's prior, with its sign.
    fn amplitude(&self) -> Option<(&AmplitudePrior, Option<f64>)> {
        self.subject.amplitudes.as_ref().map(|prior| (prior, self.subject.sign))
    }

    /// Turns a sweep's scores into ln B, or into q/2.
    fn halve(&self, rows: &mut [Lanes]) {
        match self.amplitude() {
            Some(_) => rows.iter_mut().for_each(|row| *row = Lanes(row.map(|score| 0.5 * score))),
            None => rows.iter_mut().for_each(|row| *row = Lanes(row.map(|score| 0.5 * self.allowed(score)))),
        }
    }

    fn measure(
        &self,
        variant: &Variant,
        places: &Places,
        whitener: &Whitener,
        delays: &[usize],
    ) -> Vec<Lanes> {
        let Variant { profile, .. } = variant;
        let isa = self.subject.isa;
        let mut rows = vec![Lanes::default(); delays.len()];
        match self.amplitude() {
            Some(amplitude) => profile.integrated_scores(isa, places, whitener, amplitude, delays, &mut rows),
            None => profile.scores(isa, places, whitener, delays, &mut rows),
        }
        self.halve(&mut rows);
        rows
    }

    /// The first grid of each variant in each of `lanes`, lane by lane. It is folded wherever that serves.
    fn first_grids(&self, whitener: &Whitener, lanes: Range<usize>, phases: f64) -> Vec<Grid> {
        let variants = self.subject.shape.variants();
        let count = |variant: &Variant| {
            ((phases * variant.sharpness / LANES as f64).ceil() as usize).next_power_of_two().min(MAX_FIRST_ROWS)
        };
        let swept = |lane: usize, variant: &Variant| {
            let all: [usize; MAX_FIRST_ROWS] = std::array::from_fn(|row| row);
            Grid { rows: self.rows_at(variant, lane, whitener, &all[..count(variant)], count(variant)), folded: 0 }
        };
        if !self.subject.is_folded {
            return lanes.flat_map(|lane| variants.iter().map(move |variant| swept(lane, variant))).collect();
        }
        let folding = self.folding(whitener);
        let mut fold = Fold::new(self.subject.isa, &self.stencils);
        let mut grids = Vec::new();
        for lane in lanes {
            fold.fill(&folding.noise, &self.phases, lane);
            let gauges = folding.gauges(&self.subject, &self.stencils, self.cycles[lane]);
            for ((variant, stencil), gauge) in variants.iter().zip(&self.stencils).zip(gauges) {
                let mut rows = vec![Lanes::default(); count(variant)];
                fold.slide((stencil, gauge.discount), self.amplitude(), &mut rows);
                self.halve(&mut rows);
                let serves = gauge.serves() && rows.iter().map(Lanes::sum).sum::<f64>().is_finite();
                let folded = (1 << rows.len()) - 1;
                grids.push(if serves { Grid { rows, folded } } else { swept(lane, variant) });
            }
        }
        grids
    }

    /// Sweeps the rows of `grid` that were only folded, and that pass `bar`. Says whether there were any.
    fn confirm(&self, grid: &mut Grid, (lane, variant): (usize, &Variant), whitener: &Whitener, bar: f64) -> bool {
        let count = grid.rows.len();
        let is_wanted = |&row: &usize| grid.folded >> row & 1 == 1 && grid.rows[row].max() >= bar;
        let wanted: Vec<usize> = (0..count).filter(is_wanted).collect();
        if wanted.is_empty() {
            return false;
        }
        for (&row, swept) in wanted.iter().zip(self.rows_at(variant, lane, whitener, &wanted, count)) {
            grid.rows[row] = swept;
            grid.folded &= !(1 << row);
        }
        true
    }

    /// The rows at these places in a grid of `count` rows, which may lie between the profile's knots.
    fn rows_at(
        &self,
        variant: &Variant,
        lane: usize,
        whitener: &Whitener,
        rows: &[usize],
        count: usize,
    ) -> Vec<Lanes> {
        if count <= KNOTS / LANES {
            let delays: Vec<usize> = rows.iter().map(|row| row * (KNOTS / LANES / count)).collect();
            return self.measure(variant, self.places(lane), whitener, &delays);
        }
        let mut places = Places::default();
        let between_knots = |&row: &usize| {
            let delay = row as f64 / (LANES * count) as f64;
            places.fill(self.phases.iter().map(|phases| phases[lane] - delay));
            self.measure(variant, &places, whitener, &[0])
        };
        rows.iter().flat_map(between_knots).collect()
    }

    /// Doubles `grid`, which rises from `floor`, until its top bends by less than `max_bend`. It measures only beside the
    /// samples that pass `bar`, which is given the top and the share of a peak that may be hidden.
    fn refine(
        &self,
        grid: &mut Grid,
        (lane, variant): (usize, &Variant),
        whitener: &Whitener,
        (floor, max_bend): (f64, f64),
        bar: impl Fn(f64, f64) -> f64,
    ) {
        let max_rows = if self.subject.amplitudes.is_some() { MAX_ROWS } else { KNOTS / LANES };
        for level in 0.. {
            // A top this low cannot bend by much.
            if 2.0 * (grid.height() - floor) < max_bend {
                return;
            }
            let (sample, top) = grid.top();
            let count = grid.rows.len();
            let [before, _, after] = grid.around(sample);
            // The finer the grid, the less a peak can hide between its samples.
            let bar = bar(top, HIDDEN / f64::from(1 << (2 * level)));
            if 2.0 * top - before - after < max_bend || top < bar || count == max_rows {
                return;
            }
            let is_high = |&row: &usize| grid.rows[row].max().max(grid.next(row).max()) > bar;
            let wanted: Vec<usize> = (0..count).filter(is_high).map(|row| 2 * row + 1).collect();
            // A row that is not measured repeats the one before, which leaves their share of the sum as it was.
            let mut rows: Vec<Lanes> = grid.rows.iter().flat_map(|&row| [row, row]).collect();
            wanted
                .iter()
                .zip(self.rows_at(variant, lane, whitener, &wanted, 2 * count))
                .for_each(|(&row, measured)| rows[row] = measured);
            grid.rows = rows;
        }
    }

    /// Each variant's grid in each of `lanes`, lane by lane.
    fn grids(
        &self,
        whitener: &Whitener,
        lanes: Range<usize>,
        reduce: Reduce,
        fineness: Fineness,
    ) -> Vec<Grid> {
        let variants = self.subject.shape.variants();
        let mut grids = self.first_grids(whitener, lanes.clone(), fineness.phases);
        let cells: Vec<_> = lanes.flat_map(|lane| variants.iter().map(move |variant| (lane, variant))).collect();

        // A sum need only resolve what is near the best of all lanes; a maximum is wanted in each.
        let together = match reduce {
            Reduce::RoughSum => return grids,
            Reduce::Sum => grids.len(),
            Reduce::Maximum => variants.len(),
        };
        for (grids, cells) in grids.chunks_mut(together).zip(cells.chunks(together)) {
            let is_integrated = self.subject.amplitudes.is_some();
            let floors: Vec<f64> = grids.iter().map(|grid| if is_integrated { grid.floor() } else { 0.0 }).collect();
            let trusted = if self.subject.is_folded { fineness.trusted } else { f64::NEG_INFINITY };
            let bar = |floor: f64, highest: f64, hidden: f64| {
                (floor + (highest - floor) * (1.0 - hidden) - fineness.depth).max(floor + trusted)
            };

            // What is swept may prove lower than the fold had it, and then other rows come near the top.
            let highest = loop {
                let highest = grids.iter().map(Grid::height).fold(f64::MIN, f64::max);
                let mut has_changed = false;
                for ((grid, &cell), &floor) in grids.iter_mut().zip(cells).zip(&floors) {
                    has_changed |= self.confirm(grid, cell, whitener, bar(floor, highest, HIDDEN));
                }
                if !has_changed {
                    break highest;
                }
            };
            for ((grid, &cell), &floor) in grids.iter_mut().zip(cells).zip(&floors) {
                let bar = |top: f64, hidden: f64| bar(floor, top.max(highest), hidden);
                self.refine(grid, cell, whitener, (floor, fineness.bend), bar);
            }
        }
        grids
    }

    pub(crate) fn scores(&self, whitener: &Whitener, reduce: Reduce) -> Lanes {
        let fineness = if reduce == Reduce::Maximum { FOR_MAXIMUM } else { FOR_SUM };
        self.reduced(&self.grids(whitener, 0..LANES, reduce, fineness), reduce)
    }

    /// ln B at each lane's `cycles`, and the atoms of their sum with these weights.
    pub(crate) fn atoms(
        &self,
        whitener: &Whitener,
        cycles: &Lanes,
        log_weights: &Lanes,
        fineness: f64,
    ) -> (Lanes, Vec<Atoms>) {
        // Atoms must serve under other noise too, and smooth noise makes the peaks in phase narrow.
        let Fineness { phases, bend, depth, trusted } = FOR_SUM;
        let fineness =
            Fineness { phases: 2.0 * phases * fineness, bend: bend / fineness, depth: depth * fineness, trusted: trusted / fineness };
        let grids = self.grids(whitener, 0..LANES, Reduce::Sum, fineness);
        let mut atoms = Vec::new();
        for (lane, own) in grids.chunks(grids.len() / LANES).enumerate() {
            for (variant, grid) in own.iter().enumerate() {
                let count = grid.rows.len();
                let log_weights = Lanes::splat(log_weights[lane] - ((grids.len() * count) as f64).ln());
                // Most of a grid that is finer than the knots lies far below its peak.
                let least =
                    if count > KNOTS / LANES { grid.height() + f64::EPSILON.ln() } else { f64::NEG_INFINITY };
                let rows = grid.rows.iter().enumerate().filter(|(_, row)| row.max() >= least);
                atoms.extend(rows.map(|(row, &log_bayes)| Atoms {
                    cycles: Lanes::splat(cycles[lane]),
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
            table.set(first + lane, profile, self.places(lane), 0);
        }
    }

    /// The scores of a table's columns.
    pub(crate) fn scores_of(&self, table: &ColumnTable, whitener: &Whitener) -> [Lanes; 2] {
        match self.amplitude() {
            Some(amplitude) => table.scores(whitener, Some(amplitude)),
            None => table.scores(whitener, None).map(|scores| Lanes(scores.map(|score| self.allowed(score)))),
        }
    }

    /// The drop in χ² from a signed one. An amplitude of the wrong sign is best set to zero.
    fn allowed(&self, score: f64) -> f64 {
        self.subject.sign.map_or(score.abs(), |sign| if sign * score > 0.0 { sign * score } else { 0.0 })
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
            let mean =
                |grid: &Grid| Lanes::sum_exp(self.subject.isa, &grid.rows, top) / (LANES * grid.rows.len()) as f64;
            2.0 * (top + (grids().map(mean).sum::<f64>() / variants as f64).ln())
        })
    }

    /// The variant and the phase that fit best in one lane, and their score.
    pub(crate) fn best(&self, whitener: &Whitener, lane: usize) -> (usize, f64, f64) {
        let summits = self
            .grids(whitener, lane..lane + 1, Reduce::Maximum, FOR_MAXIMUM)
            .into_iter()
            .map(|grid| grid.summit())
            .enumerate();
        summits
            .max_by(|a, b| a.1.1.total_cmp(&b.1.1))
            .map_or((0, 0.0, 0.0), |(variant, (phase, half))| (variant, phase, 2.0 * half))
    }
}
