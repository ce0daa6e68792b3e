//! Gathers one file's rows into curves, in whatever order they come.

use std::collections::{BTreeSet, HashMap};

use nst_gp::{Measurement, Quantity};
use nst_search::Tally;

use crate::ReadOptions;
use crate::columns::Layout;
use crate::error::Problem;
use crate::extract::{Extractor, REASONS, Rows};
use crate::spill::{Link, Spill};
use crate::table::{Header, Sink};

/// The most rows in one curve.
pub(crate) const MAX_POINTS: usize = 10_000_000;
/// A large file's rows are spilled in lots of at least this share of the memory budget.
const LOTS: usize = 4;

/// What one file holds of one curve.
#[derive(Default)]
pub(crate) struct Part {
    pub(crate) id: Box<str>,
    pub(crate) band: Box<str>,
    pub(crate) rows: Vec<Measurement>,
    pub(crate) spilled: Link,
    pub(crate) count: usize,
    /// The place of its file among the inputs.
    pub(crate) file: u32,
    /// Right ascension and declination in degrees, to a tenth of an arcsecond.
    pub(crate) position: Option<[f32; 2]>,
    pub(crate) quantity: Quantity,
}

/// One file's curves, which join the survey only if the whole file can be read.
pub(crate) struct Gatherer<'a> {
    options: &'a ReadOptions,
    file_id: &'a str,
    spill: &'a Spill,
    lot: usize,
    index: HashMap<(Box<str>, Box<str>), usize>,
    /// The number of rows in memory.
    held: usize,
    pub(crate) parts: Vec<Part>,
    pub(crate) layout: Option<Layout>,
    pub(crate) dropped: Tally,
    pub(crate) fingerprint: u64,
    pub(crate) other_bands: BTreeSet<String>,
}

impl<'a> Gatherer<'a> {
    pub(crate) fn new(options: &'a ReadOptions, file_id: &'a str, spill: &'a Spill, budget: usize) -> Self {
        Self {
            options,
            file_id,
            spill,
            lot: budget / LOTS,
            index: HashMap::new(),
            held: 0,
            parts: Vec::new(),
            layout: None,
            dropped: Tally::default(),
            fingerprint: 0,
            other_bands: BTreeSet::new(),
        }
    }

    fn spill(&mut self) -> Result<(), Problem> {
        let lists = self
            .parts
            .iter_mut()
            .filter(|part| !part.rows.is_empty())
            .map(|part| (&mut part.rows, &mut part.spilled));
        self.held = 0;
        self.spill.write(lists).map_err(|error| {
            let folder = std::env::temp_dir();
            let message = format!(
                "cannot keep the rows in {} ({error}); set TMPDIR to a folder with room for 24 bytes a row",
                folder.display()
            );
            Problem { fatal: true, ..message.into() }
        })
    }

    /// Names the parts, and leaves them in memory only if there is room.
    pub(crate) fn finish(&mut self) -> Result<(), Problem> {
        for ((id, band), place) in std::mem::take(&mut self.index) {
            self.parts[place].id = id;
            self.parts[place].band = band;
        }
        if self.spill.hold(0) { self.spill() } else { Ok(()) }
    }
}

impl Sink for Gatherer<'_> {
    type Plan = Extractor;
    const NUMBERS: usize = 2;

    fn plan(&mut self, header: &Header) -> Result<Extractor, Problem> {
        let layout = self.layout.insert(Layout::choose(header, self.file_id, self.options)?).clone();
        Ok(Extractor::new(layout, header, self.file_id, self.options.band.clone()))
    }

    fn absorb(&mut self, rows: Rows) -> Result<(), Problem> {
        let quantity = self.layout.as_ref().map_or(Quantity::Unknown, |layout| layout.quantity);
        let mut stored = 0;
        let mut rest = &rows.measurements[..];
        for run in rows.runs {
            let place = *self.index.entry((run.id.into(), run.band.into())).or_insert(self.parts.len());
            if place == self.parts.len() {
                self.parts.push(Part { quantity, ..Part::default() });
            }
            let part = &mut self.parts[place];
            let (taken, left) = rest.split_at(run.length);
            // A curve past the limit is only counted, and is left out once every file has been read.
            if part.count + run.length <= MAX_POINTS {
                part.rows.extend_from_slice(taken);
                stored += run.length;
            }
            part.count += run.length;
            part.position = part.position.or(run.position.map(|degrees| degrees.map(|angle| angle as f32)));
            rest = left;
        }
        REASONS.iter().zip(rows.dropped).for_each(|(reason, count)| self.dropped.add(reason, count));
        self.fingerprint = self.fingerprint.wrapping_add(rows.fingerprint);
        self.other_bands
            .extend(rows.other_bands.into_iter().take(20usize.saturating_sub(self.other_bands.len())));
        self.held += stored;
        if self.spill.hold(stored) && self.held > self.lot { self.spill() } else { Ok(()) }
    }
}
