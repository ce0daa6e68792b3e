//! A template held against one curve at eight trial frequencies.

use nst_linalg::{ColumnTable, InstructionSet, LANES, Lanes, OscillatorTable, SineTable, Turn, Whitener};
use nst_templates::Panel;
use rayon::prelude::*;

use super::atoms::{Atom, Atoms, Gathered};
use super::profiles::{ProfileProbe, Reduce};
use super::subject::Subject;

/// A scan splits a panel whose phase range exceeds this. It trades sweeps against how much of a peak can hide
/// between nodes.
pub(crate) const MAX_PHASE_RANGE: f64 = 2.2;
/// The same for a null template where the prior is faint, and only a tall peak can matter. Its phase range is that
/// of its fastest point, which overstates how fast such a peak changes.
const MAX_FAINT_PHASE_RANGE: f64 = 5.0;
/// A scan of more points times panels than this, about 10 ms, is shared among threads.
const PARALLEL_WORK: f64 = 1e6;
/// The panels in one thread's share. Each share starts afresh, so rounding does not depend on the threads.
const SHARE: usize = 32;

/// Below this many cycles panels differ in width, and making a turn for each would cost more than it saves.
const FIRST_TURN: f64 = 5.0;
/// A scan splits no panel narrower than this, even if its template jumps.
const NARROWEST: f64 = 1e-3;

/// The tables kept from a scan hold at most this many points (200 kB), and so stay in the cache.
const CACHED_POINTS: usize = 1600;

/// A profile's sum over phase changes more slowly with frequency than its sharpness suggests, by this factor. Less
/// saves panels, and would miss narrow peaks.
const SUMMED_PHASE: f64 = 0.55;
/// A fold is cheap, and gets twice the panels. Between two runs of data, or in red noise, a brief event's peak needs them.
const FOLDED_PHASE: f64 = 2.0 * SUMMED_PHASE;

/// An oscillator's peak is as wide as that of a sine which lasts this many times Q cycles.
const COHERENT: f64 = 0.7;

/// A panel's scores under one noise model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub(crate) panel: Panel,
    pub(crate) scores: Lanes,
    /// The phase range: how many cycles the fastest point's phase would move across the panel, times the shape's sharpness.
    pub(crate) phase_range: f64,
}

pub(crate) struct Probe<'a> {
    subject: Subject<'a>,
    sharpness: f64,
    /// The frequencies that were last asked for, and each point's phase at them unless the table was turned to them.
    cycles: Lanes,
    phases: Vec<Lanes>,
    table: SineTable,
    /// Serves in place of the table for a shape with one amplitude.
    profiles: Option<Box<ProfileProbe<'a>>>,
    /// And this for an oscillator.
    oscillators: Option<OscillatorTable>,
    /// What a profile's phases and widths are reduced to.
    reduce: Reduce,
    /// For a periodic template: the panel in the table, and the turn that steps by a panel of some width.
    loaded: Option<Panel>,
    turn: Option<(f64, Turn)>,
    /// Tables from the scan that are likely to be wanted again.
    cache: Vec<(Panel, SineTable)>,
}

impl<'a> Probe<'a> {
    pub(crate) fn new(subject: Subject<'a>) -> Self {
        let Subject { shape, isa, .. } = subject;
        let summed = if subject.is_folded { FOLDED_PHASE } else { SUMMED_PHASE };
        let table = SineTable::with_harmonics(isa, shape.harmonics());
        Self {
            subject,
            sharpness: shape.sharpness() * if shape.harmonics() == 0 { summed } else { 1.0 },
            cycles: Lanes::default(),
            phases: vec![Lanes::default(); subject.positions.len()],
            table: if subject.is_single { table.in_single_precision() } else { table },
            profiles: (shape.harmonics() == 0).then(|| Box::new(ProfileProbe::new(subject))),
            oscillators: subject.oscillator.map(|oscillator| OscillatorTable::new(oscillator.quality)),
            reduce: Reduce::Sum,
            loaded: None,
            turn: None,
            cache: Vec::new(),
        }
    }

    /// The same probe, made to maximise over phase and width.
    pub(crate) fn maximising(self) -> Self {
        Self { reduce: Reduce::Maximum, sharpness: self.subject.shape.sharpness(), ..self }
    }

    pub(crate) fn subject(&self) -> Subject<'a> {
        self.subject
    }

    pub(crate) fn profiles(&self) -> Option<&ProfileProbe<'a>> {
        self.profiles.as_deref()
    }

    fn compute_phases(&mut self, cycles: &Lanes) {
        self.loaded = None;
        self.cycles = *cycles;
        self.subject.template.phases(self.subject.isa, self.subject.positions, cycles, &mut self.phases);
    }

    fn fill(&mut self) {
        match (&mut self.profiles, self.oscillators.as_mut().zip(self.subject.oscillator)) {
            (Some(profiles), _) => profiles.fill(&self.cycles, &self.phases),
            (_, Some((table, oscillator))) => table.fill(oscillator.series, &self.phases),
            (None, None) => self.table.fill(&self.phases),
        }
    }

    pub(crate) fn load(&mut self, cycles: &Lanes) {
        self.compute_phases(cycles);
        self.fill();
    }

    /// The score, 2 ln B(f, θ), at each loaded frequency. With maximised amplitudes that is q.
    #[inline]
    pub(crate) fn scores(&self, whitener: &Whitener) -> Lanes {
        match (&self.profiles, &self.oscillators) {
            (Some(profiles), _) => profiles.scores(whitener, self.reduce),
            (_, Some(table)) => self.scores_of_oscillators(table, whitener),
            (None, None) => self.scores_of(&self.table, whitener),
        }
    }

    /// The same, but a profile's sum over phase is not refined.
    pub(crate) fn rough_scores(&self, whitener: &Whitener) -> Lanes {
        match &self.profiles {
            Some(profiles) if self.reduce == Reduce::Sum => profiles.scores(whitener, Reduce::RoughSum),
            _ => self.scores(whitener),
        }
    }

    /// ln B at each loaded frequency, and the atoms of their sum with these weights.
    ///
    /// A profile's phases are `fineness` times as fine as usual. A term of less than exp(`log_least`) may be left rough.
    pub(crate) fn atoms(
        &self,
        whitener: &Whitener,
        log_weights: &Lanes,
        fineness: f64,
        log_least: f64,
    ) -> (Lanes, Vec<Atoms>) {
        if let Some(profiles) = &self.profiles {
            return profiles.atoms(whitener, log_weights, fineness, log_least);
        }
        Atoms::of_sines(self.cycles, Lanes(self.scores(whitener).map(|score| 0.5 * score)), *log_weights)
    }

    /// The same at any `cycles`, where the screen has a `rough` ln B. That serves for sines, but says nothing of a profile's phase.
    pub(crate) fn screened_atoms(
        &mut self,
        whitener: &Whitener,
        cycles: &Lanes,
        rough: &Lanes,
        log_weights: &Lanes,
        fineness: f64,
    ) -> (Lanes, Vec<Atoms>) {
        if self.profiles.is_none() {
            return Atoms::of_sines(*cycles, *rough, *log_weights);
        }
        self.load(cycles);
        self.atoms(whitener, log_weights, fineness, f64::MIN)
    }

    #[inline]
    fn scores_of(&self, table: &SineTable, whitener: &Whitener) -> Lanes {
        match &self.subject.amplitudes {
            Some(prior) => table.integrated_scores(whitener, prior),
            None => table.scores(whitener),
        }
    }

    fn scores_of_oscillators(&self, table: &OscillatorTable, whitener: &Whitener) -> Lanes {
        let scores = self
            .subject
            .oscillator
            .map(|oscillator| table.scores(oscillator.series, whitener, oscillator.rms));
        scores.unwrap_or_default()
    }

    /// How many atoms can be [gathered](Self::gather).
    pub(crate) fn gathered_atoms(&self) -> usize {
        if self.profiles.is_some() { 2 * LANES } else { LANES }
    }

    /// The table of at least one atom. Its spare lanes have scores of no meaning.
    pub(crate) fn gather(&mut self, atoms: &[Atom]) -> Gathered {
        let cycles = |atoms: &[Atom]| Lanes::from_fn(|j| atoms[j.min(atoms.len() - 1)].cycles);
        if self.profiles.is_none() {
            self.load(&cycles(atoms));
            return self
                .oscillators
                .clone()
                .map_or_else(|| Gathered::Sines(self.table.clone()), Gathered::Oscillators);
        }
        let mut table = ColumnTable::new(self.subject.isa, self.points(), self.subject.is_single);
        for (first, atoms) in [0, LANES].into_iter().zip(atoms.chunks(LANES)) {
            self.compute_phases(&cycles(atoms));
            let delays = Lanes::from_fn(|j| atoms.get(j).map_or(0.0, |atom| atom.delay));
            self.phases.iter_mut().for_each(|phases| *phases = Lanes::from_fn(|j| phases[j] - delays[j]));
            self.fill();
            self.profiles.iter().for_each(|profiles| profiles.gather(atoms, first, &mut table));
        }
        Gathered::Profiles(table)
    }

    /// The scores of the first eight atoms in a table, and of the next eight if it has room for them.
    pub(crate) fn scores_of_gathered(&self, table: &Gathered, whitener: &Whitener) -> [Lanes; 2] {
        match (table, &self.profiles) {
            (Gathered::Sines(table), _) => [self.scores_of(table, whitener), Lanes::default()],
            (Gathered::Oscillators(table), _) => {
                [self.scores_of_oscillators(table, whitener), Lanes::default()]
            }
            (Gathered::Profiles(table), Some(profiles)) => profiles.scores_of(table, whitener),
            (Gathered::Profiles(_), None) => Default::default(),
        }
    }

    pub(crate) fn points(&self) -> usize {
        self.phases.len()
    }

    pub(crate) fn instruction_set(&self) -> InstructionSet {
        self.subject.isa
    }

    /// The score in one lane, at its best phase and width.
    pub(crate) fn best_score(&self, whitener: &Whitener, lane: usize) -> f64 {
        self.profiles
            .as_ref()
            .map_or_else(|| self.scores(whitener)[lane], |profiles| profiles.best(whitener, lane).2)
    }

    /// Loads `panel` unless its phase range exceeds `max_phase_range`, and returns that phase range.
    fn load_panel(&mut self, panel: Panel, max_phase_range: f64) -> f64 {
        let Subject { template, positions, isa, .. } = self.subject;
        let width = panel.width();
        if !template.is_periodic() {
            let nodes = panel.nodes();
            self.compute_phases(&nodes);
            let steps = Lanes::largest_steps(isa, &self.phases);
            let rate =
                Lanes::from_fn(|j| if j == 0 { 0.0 } else { steps[j] / (nodes[j] - nodes[j - 1]) }).max();
            let phase_range = width * rate * self.sharpness;
            if phase_range <= max_phase_range || phase_range.is_nan() {
                self.fill();
            }
            return phase_range;
        }
        if width * self.sharpness > max_phase_range {
            return width * self.sharpness;
        }
        let follows = self.loaded.is_some_and(|last| last.high == panel.low && last.width() == width);
        if follows && panel.low >= FIRST_TURN && self.profiles.is_none() && self.oscillators.is_none() {
            self.cycles = panel.nodes();
            self.turn.take_if(|turn| turn.0 != width);
            self.table.turn(
                &self
                    .turn
                    .get_or_insert_with(|| (width, Turn::new(isa, positions.iter().map(|x| x * width))))
                    .1,
            );
        } else {
            self.load(&panel.nodes());
        }
        self.loaded = Some(panel);
        width * self.sharpness
    }

    /// A `phase_range` without the allowance for a sum over phase, which a tall peak does not get.
    pub(crate) fn at_full_sharpness(&self, phase_range: f64) -> f64 {
        phase_range * (self.subject.shape.sharpness() / self.sharpness).max(1.0)
    }

    /// Loads a panel that the scan has seen.
    pub(crate) fn reload(&mut self, panel: Panel) {
        match self.cache.iter().position(|entry| entry.0 == panel) {
            Some(place) => {
                self.table = self.cache.swap_remove(place).1;
                self.loaded = None;
            }
            None => self.load(&panel.nodes()),
        }
    }

    /// Loads and scores one panel.
    pub(crate) fn sample(&mut self, panel: Panel, whitener: &Whitener) -> Sample {
        self.loaded = None;
        let phase_range = self.load_panel(panel, f64::INFINITY);
        Sample { panel, scores: self.scores(whitener), phase_range }
    }

    /// The share of the span across which the signal keeps its phase, at so many `cycles`. Its peaks are that much wider.
    pub(crate) fn coherence(&self, cycles: f64) -> f64 {
        self.subject
            .oscillator
            .map_or(1.0, |oscillator| (cycles / (COHERENT * oscillator.quality)).hypot(1.0).recip())
    }

    /// Calls `visit` with each part of `panel` loaded, and its phase range, which is at most `max_phase_range`.
    ///
    /// An oscillator's parts are as wide as its peaks allow. On a null template's clock, B is also ragged from one cycle
    /// to the next, so the phase range can then be larger: the nodes are only a sample.
    pub(crate) fn for_each_part(
        &mut self,
        panel: Panel,
        max_phase_range: f64,
        visit: &mut impl FnMut(&mut Self, Panel, f64),
    ) {
        let coherence = self.coherence(panel.low);
        let limit = if panel.width() > NARROWEST { max_phase_range / coherence } else { f64::INFINITY };
        let phase_range = self.load_panel(panel, limit);
        if phase_range > limit {
            panel.split().into_iter().for_each(|half| self.for_each_part(half, max_phase_range, visit));
        } else {
            visit(
                self,
                panel,
                phase_range * if self.subject.template.is_periodic() { coherence } else { 1.0 },
            );
        }
    }

    /// The same, in parts that are as wide as a scan's.
    pub(crate) fn for_each_scanned_part(
        &mut self,
        panel: Panel,
        visit: &mut impl FnMut(&mut Self, Panel, f64),
    ) {
        self.for_each_part(panel, MAX_PHASE_RANGE, visit);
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
        if (panels.len() * self.phases.len()) as f64 * self.sharpness.powi(2) < PARALLEL_WORK {
            return all(self, panels);
        }
        let lots = panels.par_chunks(SHARE * panels.len().div_ceil(8 * SHARE * threads));
        lots.flat_map_iter(|lot| {
            all(&mut Self { reduce: self.reduce, sharpness: self.sharpness, ..Self::new(self.subject) }, lot)
        })
        .collect()
    }

    /// Scores all of `panels`, split finely enough that no peak is missed. Past `faint` cycles only tall ones matter.
    pub(crate) fn scan(&mut self, panels: &[Panel], faint: f64, whitener: &Whitener) -> Vec<Sample> {
        let in_faint_zone =
            if self.subject.template.is_periodic() { MAX_PHASE_RANGE } else { MAX_FAINT_PHASE_RANGE };
        self.flat_map(panels, |probe, panel, samples| {
            let max_phase_range = if panel.low < faint { MAX_PHASE_RANGE } else { in_faint_zone };
            probe.for_each_part(panel, max_phase_range, &mut |probe, panel, phase_range| {
                let scores =
                    if panel.low < faint { probe.scores(whitener) } else { probe.rough_scores(whitener) };
                samples.push(Sample { panel, scores, phase_range });

                let is_sine = probe.subject.shape.harmonics() == 1;
                let has_room = (probe.cache.len() + 1) * probe.points() <= CACHED_POINTS;
                if is_sine && panel.low < faint && has_room {
                    probe.cache.push((panel, probe.table.clone()));
                }
            });
        })
    }
}
