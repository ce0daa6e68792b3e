//! A template held against one curve at eight trial frequencies.

use nst_linalg::{InstructionSet, Lanes, SineTable, Turn, Whitener};
use nst_templates::{Panel, Template};
use rayon::prelude::*;

use crate::prior::CyclePrior;

/// A scan splits a panel across which the points' phases move apart by more cycles than the first of these, or,
/// where the prior is faint and only a tall peak can matter, than the second.
const MAX_TRAVEL: [f64; 2] = [2.2, 5.0];
/// A scan of more points times panels than this, about 10 ms, is shared among threads.
const PARALLEL_WORK: usize = 1_000_000;
/// The panels in one thread's share. Each share starts afresh, so rounding does not depend on the threads.
const SHARE: usize = 32;

/// Below this many cycles panels differ in width, and making a turn for each would cost more than it saves.
const FIRST_TURN: f64 = 5.0;
/// A scan splits no panel narrower than this, even if its template jumps.
const NARROWEST: f64 = 1e-3;

/// The tables kept from a scan hold at most this many points (200 kB), and so stay in the cache.
const SHELF_POINTS: usize = 1600;

/// A panel's scores under one noise model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub(crate) panel: Panel,
    pub(crate) scores: Lanes,
    /// How many cycles the fastest point's phase would move across the panel, at its fastest.
    pub(crate) travel: f64,
}

pub(crate) struct Probe<'a> {
    template: &'a dyn Template,
    positions: &'a [f64],
    isa: InstructionSet,
    phases: Vec<Lanes>,
    table: SineTable,
    /// For a periodic template: the panel in the table, and the turn that steps by a panel of some width.
    loaded: Option<Panel>,
    turn: Option<(f64, Turn)>,
    /// Tables from the scan that are likely to be wanted again.
    shelf: Vec<(Panel, SineTable)>,
}

impl<'a> Probe<'a> {
    pub(crate) fn new(template: &'a dyn Template, positions: &'a [f64], isa: InstructionSet) -> Self {
        Self {
            template,
            positions,
            isa,
            phases: vec![Lanes::default(); positions.len()],
            table: SineTable::new(isa),
            loaded: None,
            turn: None,
            shelf: Vec::new(),
        }
    }

    pub(crate) fn load(&mut self, cycles: &Lanes) {
        self.loaded = None;
        self.template.phases(self.isa, self.positions, cycles, &mut self.phases);
        self.table.fill(&self.phases);
    }

    /// The score q at each loaded frequency.
    #[inline]
    pub(crate) fn scores(&self, whitener: &Whitener) -> Lanes {
        self.table.scores(whitener)
    }

    /// Loads `panel` unless its travel exceeds `max_travel`, and returns that travel.
    fn load_panel(&mut self, panel: Panel, max_travel: f64) -> f64 {
        if !self.template.is_periodic() {
            let nodes = panel.nodes();
            self.template.phases(self.isa, self.positions, &nodes, &mut self.phases);
            let steps = Lanes::largest_steps(self.isa, &self.phases);
            let travel = panel.width()
                * Lanes::from_fn(|j| if j == 0 { 0.0 } else { steps[j] / (nodes[j] - nodes[j - 1]) }).max();
            if travel <= max_travel || travel.is_nan() {
                self.table.fill(&self.phases);
            }
            return travel;
        }
        let width = panel.width();
        if width > max_travel {
            return width;
        }
        if self.loaded.is_some_and(|last| last.high == panel.low && last.width() == width)
            && panel.low >= FIRST_TURN
        {
            self.turn.take_if(|turn| turn.0 != width);
            let turn = self.turn.get_or_insert_with(|| {
                (width, Turn::new(self.isa, self.positions.iter().map(|x| x * width)))
            });
            self.table.turn(&turn.1);
        } else {
            self.load(&panel.nodes());
        }
        self.loaded = Some(panel);
        width
    }

    /// Loads a panel that the scan has seen.
    pub(crate) fn reload(&mut self, panel: Panel) {
        match self.shelf.iter().position(|entry| entry.0 == panel) {
            Some(place) => (self.table, self.loaded) = (self.shelf.swap_remove(place).1, None),
            None => self.load(&panel.nodes()),
        }
    }

    /// Loads and scores one panel.
    pub(crate) fn sample(&mut self, panel: Panel, whitener: &Whitener) -> Sample {
        self.loaded = None;
        let travel = self.load_panel(panel, f64::INFINITY);
        Sample { panel, scores: self.scores(whitener), travel }
    }

    /// Calls `visit` with each part of `panel` loaded, and its travel, which is at most `max_travel`.
    pub(crate) fn for_each_part(
        &mut self,
        panel: Panel,
        max_travel: f64,
        visit: &mut impl FnMut(&mut Self, Panel, f64),
    ) {
        let limit = if panel.width() > NARROWEST { max_travel } else { f64::INFINITY };
        let travel = self.load_panel(panel, limit);
        if travel > limit {
            panel.split().into_iter().for_each(|half| self.for_each_part(half, max_travel, visit));
        } else {
            visit(self, panel, travel);
        }
    }

    /// Maps each of `panels` to any number of results, in order, on all threads if there is much to do.
    pub(crate) fn flat_map<P: Copy + Sync, T: Send>(
        &mut self,
        panels: &[P],
        work: impl Fn(&mut Self, P, &mut Vec<T>) + Sync,
    ) -> Vec<T> {
        let run = |probe: &mut Self, share: &[P], results: &mut Vec<T>| {
            probe.loaded = None;
            share.iter().for_each(|&panel| work(probe, panel, results));
        };
        let all = |probe: &mut Self, panels: &[P]| {
            let mut results = Vec::with_capacity(2 * panels.len());
            panels.chunks(SHARE).for_each(|share| run(probe, share, &mut results));
            results
        };
        let threads = rayon::current_num_threads();
        if panels.len() * self.positions.len() < PARALLEL_WORK || threads == 1 {
            return all(self, panels);
        }
        let lots = panels.par_chunks(SHARE * panels.len().div_ceil(8 * SHARE * threads));
        lots.flat_map_iter(|lot| all(&mut Self::new(self.template, self.positions, self.isa), lot)).collect()
    }

    /// Scores all of `panels`, split finely enough that no peak is missed.
    pub(crate) fn scan(&mut self, prior: &CyclePrior, whitener: &Whitener) -> Vec<Sample> {
        let faint = prior.faint();
        self.flat_map(&prior.panels(), |probe, panel, samples| {
            let max_travel = if panel.low < faint { MAX_TRAVEL[0] } else { MAX_TRAVEL[1] };
            probe.for_each_part(panel, max_travel, &mut |probe, panel, travel| {
                samples.push(Sample { panel, scores: probe.scores(whitener), travel });
                if panel.low < faint && (probe.shelf.len() + 1) * probe.positions.len() <= SHELF_POINTS {
                    probe.shelf.push((panel, probe.table.clone()));
                }
            });
        })
    }
}
