//! A template held against one curve at eight trial frequencies.

use nst_linalg::{InstructionSet, Lanes, SineTable, Whitener};
use nst_templates::{Panel, Template};
use rayon::prelude::*;

/// A scan splits a panel across which the points' phases move apart by more cycles than this.
const MAX_TRAVEL: f64 = 3.3;
/// A scan of more points times panels than this, about 10 ms, is shared among threads.
const PARALLEL_WORK: usize = 1_000_000;

/// A panel's scores under one noise model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub(crate) panel: Panel,
    pub(crate) scores: Lanes,
    /// How far the points' phases move apart across the panel, in cycles.
    pub(crate) travel: f64,
}

pub(crate) struct Probe<'a> {
    template: &'a dyn Template,
    positions: &'a [f64],
    isa: InstructionSet,
    phases: Vec<Lanes>,
    table: SineTable,
}

impl<'a> Probe<'a> {
    pub(crate) fn new(template: &'a dyn Template, positions: &'a [f64], isa: InstructionSet) -> Self {
        Self { template, positions, isa, phases: vec![Lanes::default(); positions.len()], table: SineTable::new(isa) }
    }

    pub(crate) fn load(&mut self, cycles: &Lanes) {
        self.template.phases(self.isa, self.positions, cycles, &mut self.phases);
        self.table.fill(&self.phases);
    }

    /// The score q at each loaded frequency.
    #[inline]
    pub(crate) fn scores(&self, whitener: &Whitener) -> Lanes {
        self.table.scores(whitener)
    }

    /// Computes a panel's phases, and how far they move apart across it.
    fn travel(&mut self, panel: Panel) -> f64 {
        self.template.phases(self.isa, self.positions, &panel.nodes(), &mut self.phases);
        let (mut least, mut most) = (f64::MAX, f64::MIN);
        for moved in self.phases.iter().map(|phase| phase[7] - phase[0]) {
            (least, most) = (if moved < least { moved } else { least }, if moved > most { moved } else { most });
        }
        most - least
    }

    /// Loads and scores one panel.
    pub(crate) fn sample(&mut self, panel: Panel, whitener: &Whitener) -> Sample {
        let travel = self.travel(panel);
        self.table.fill(&self.phases);
        Sample { panel, scores: self.scores(whitener), travel }
    }

    /// Calls `visit` with each part of `panel` loaded, and its travel, which is at most `max_travel`.
    pub(crate) fn for_each_part(&mut self, panel: Panel, max_travel: f64, visit: &mut impl FnMut(&Self, Panel, f64)) {
        let travel = self.travel(panel);
        if travel > max_travel && panel.width() > 1e-3 {
            return panel.split().into_iter().for_each(|half| self.for_each_part(half, max_travel, visit));
        }
        self.table.fill(&self.phases);
        visit(self, panel, travel);
    }

    /// Maps each of `panels` to any number of results, in order, on all threads if there is much to do.
    pub(crate) fn flat_map<T: Send>(&mut self, panels: &[Panel], work: impl Fn(&mut Self, Panel, &mut Vec<T>) + Sync) -> Vec<T> {
        let run = |probe: &mut Self, panels: &[Panel]| {
            let mut results = Vec::with_capacity(2 * panels.len());
            panels.iter().for_each(|&panel| work(probe, panel, &mut results));
            results
        };
        if panels.len() * self.positions.len() < PARALLEL_WORK {
            return run(self, panels);
        }
        let shares = panels.par_chunks(panels.len().div_ceil(8 * rayon::current_num_threads()));
        shares.flat_map_iter(|panels| run(&mut Self::new(self.template, self.positions, self.isa), panels)).collect()
    }

    /// Scores all of `panels`, split finely enough that no peak is missed.
    pub(crate) fn scan(&mut self, panels: &[Panel], whitener: &Whitener) -> Vec<Sample> {
        self.flat_map(panels, |probe, panel, samples| {
            probe.for_each_part(panel, MAX_TRAVEL, &mut |probe, panel, travel| {
                samples.push(Sample { panel, scores: probe.scores(whitener), travel });
            });
        })
    }
}
