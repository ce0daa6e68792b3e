//! A template held against one curve at eight trial frequencies.

use nst_linalg::{InstructionSet, Lanes, SineTable, Whitener};
use nst_templates::{Panel, Template};
use rayon::prelude::*;

use crate::prior::CyclePrior;

/// A scan splits a panel across which the points' phases move apart by more cycles than the first of these, or,
/// where the prior is faint and only a tall peak can matter, than the second.
const MAX_TRAVEL: [f64; 2] = [2.2, 5.0];
/// A scan of more points times panels than this, about 10 ms, is shared among threads.
const PARALLEL_WORK: usize = 1_000_000;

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
}

impl<'a> Probe<'a> {
    pub(crate) fn new(template: &'a dyn Template, positions: &'a [f64], isa: InstructionSet) -> Self {
        Self {
            template,
            positions,
            isa,
            phases: vec![Lanes::default(); positions.len()],
            table: SineTable::new(isa),
        }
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
        let mut steps = [0.0; 6];
        for phase in &self.phases {
            for (j, most) in steps.iter_mut().enumerate() {
                let step = (phase[j + 1] - phase[j]).abs();
                *most = if step > *most { step } else { *most };
            }
        }
        let nodes = Panel { low: 0.0, high: 1.0 }.nodes();
        steps.iter().enumerate().map(|(j, step)| step / (nodes[j + 1] - nodes[j])).fold(0.0, f64::max)
    }

    /// Loads and scores one panel.
    pub(crate) fn sample(&mut self, panel: Panel, whitener: &Whitener) -> Sample {
        let travel = self.travel(panel);
        self.table.fill(&self.phases);
        Sample { panel, scores: self.scores(whitener), travel }
    }

    /// Calls `visit` with each part of `panel` loaded, and its travel, which is at most `max_travel`.
    pub(crate) fn for_each_part(
        &mut self,
        panel: Panel,
        max_travel: f64,
        visit: &mut impl FnMut(&Self, Panel, f64),
    ) {
        let travel = self.travel(panel);
        if travel > max_travel && panel.width() > 1e-3 {
            return panel.split().into_iter().for_each(|half| self.for_each_part(half, max_travel, visit));
        }
        self.table.fill(&self.phases);
        visit(self, panel, travel);
    }

    /// Maps each of `panels` to any number of results, in order, on all threads if there is much to do.
    pub(crate) fn flat_map<P: Copy + Sync, T: Send>(
        &mut self,
        panels: &[P],
        work: impl Fn(&mut Self, P, &mut Vec<T>) + Sync,
    ) -> Vec<T> {
        let run = |probe: &mut Self, panels: &[P]| {
            let mut results = Vec::with_capacity(2 * panels.len());
            panels.iter().for_each(|&panel| work(probe, panel, &mut results));
            results
        };
        if panels.len() * self.positions.len() < PARALLEL_WORK {
            return run(self, panels);
        }
        let shares = panels.par_chunks(panels.len().div_ceil(8 * rayon::current_num_threads()));
        shares
            .flat_map_iter(|panels| run(&mut Self::new(self.template, self.positions, self.isa), panels))
            .collect()
    }

    /// Scores all of `panels`, split finely enough that no peak is missed.
    pub(crate) fn scan(&mut self, prior: &CyclePrior, whitener: &Whitener) -> Vec<Sample> {
        let faint = prior.faint();
        self.flat_map(&prior.panels(), |probe, panel, samples| {
            let max_travel = if panel.low < faint { MAX_TRAVEL[0] } else { MAX_TRAVEL[1] };
            probe.for_each_part(panel, max_travel, &mut |probe, panel, travel| {
                samples.push(Sample { panel, scores: probe.scores(whitener), travel });
            });
        })
    }
}
