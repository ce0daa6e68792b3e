//! Light curves read from any number of files, as a survey.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use nst_gp::LightCurve;
use nst_search::{Curve, Survey, Tally};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{InFile, Problem};
use crate::files::Input;
use crate::gather::{Gatherer, MAX_POINTS, Part};
use crate::spill::Spill;
use crate::table::RowCount;
use crate::{Error, RawCurve, ReadOptions, checks, files, source};

/// The rows kept in memory (about 100 MB); more go to a temporary file.
const MEMORY_ROWS: usize = 4_000_000;
/// The files read at once.
const FILE_BATCH: usize = 64;
/// The most files that warnings of one kind name.
const NAMED_FILES: usize = 5;

/// What was read, and how.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    /// The number of files read.
    pub files: usize,
    /// The number of rows in them.
    pub rows: u64,
    /// Each choice of columns, with the number of files that it served.
    pub columns: BTreeMap<String, usize>,
    /// The rows that the reader left out, by reason. Cleaning drops more.
    pub rows_dropped: Tally,
    /// Why each unreadable file, or curve of too many rows, was left out.
    pub unreadable: Vec<String>,
    /// Reasons to check that the input was understood.
    pub warnings: Vec<String>,
    /// A hash of all the measurements, which does not depend on their order or their format.
    pub fingerprint: String,
}

impl Reading {
    /// Adds what was read of another part of the same survey.
    pub fn merge(&mut self, other: Self) {
        self.files += other.files;
        self.rows += other.rows;
        other
            .columns
            .into_iter()
            .for_each(|(columns, files)| *self.columns.entry(columns).or_default() += files);
        self.rows_dropped.merge(&other.rows_dropped);
        self.unreadable.extend(other.unreadable);
        let fresh: Vec<String> =
            other.warnings.into_iter().filter(|warning| !self.warnings.contains(warning)).collect();
        self.warnings.extend(fresh.into_iter().take((4 * NAMED_FILES).saturating_sub(self.warnings.len())));
        self.fingerprint.clear();
    }
}

/// Curves in order of id and band. Rows may come in any order and from any file; memory stays bounded.
pub struct Dataset {
    parts: Vec<Part>,
    /// Where each curve's parts begin, and where the last end.
    bounds: Vec<usize>,
    spill: Spill,
    reading: Reading,
}

/// The files read so far.
#[derive(Default)]
struct Collected {
    parts: Vec<Part>,
    reading: Reading,
    fingerprint: u64,
    other_bands: BTreeSet<String>,
    doubts: Vec<String>,
    without_errors: usize,
    unit_unstated: bool,
}

impl Collected {
    fn add(&mut self, path: &Path, mut file: Gatherer, count: RowCount) {
        let reading = &mut self.reading;
        reading.files += 1;
        reading.rows += count.rows;
        reading.rows_dropped.merge(&file.dropped);
        reading.rows_dropped.add("malformed", count.malformed);
        if let Some(first) = count.first_malformed {
            self.doubts.push(format!(
                "{}{first}. Unreadable rows dropped from this file: {}.",
                path.display(),
                count.malformed
            ));
        }
        if let Some(layout) = file.layout {
            *reading.columns.entry(layout.description).or_default() += 1;
            self.doubts.extend(layout.doubt.map(|doubt| format!("{}: {doubt}.", path.display())));
            self.without_errors += usize::from(layout.series.iter().any(|series| series.error.is_none()));
            self.unit_unstated |= !layout.unit_stated;
        }
        self.fingerprint = self.fingerprint.wrapping_add(file.fingerprint);
        self.other_bands.append(&mut file.other_bands);
        if self.parts.is_empty() { self.parts = file.parts } else { self.parts.append(&mut file.parts) }
    }

    fn warnings(&mut self, options: &ReadOptions) -> Vec<String> {
        let more = self.doubts.len().saturating_sub(NAMED_FILES);
        let mut warnings: Vec<String> = self.doubts.drain(..).take(NAMED_FILES).collect();
        warnings.extend((more > 0).then(|| format!("{more} more warnings of this kind are not shown.")));
        if self.without_errors > 0 {
            warnings.push(format!(
                "No error column in {} of {} files: each curve gets one error, estimated from the differences between \
                 neighbouring points. Name the column with `error_column` if there is one.",
                self.without_errors, self.reading.files
            ));
        }
        if let Some(band) = options.band.as_ref().filter(|_| self.parts.is_empty() && self.reading.files > 0)
        {
            warnings.push(format!(
                "No row is in band '{band}'. The bands are: {}.",
                Vec::from_iter(self.other_bands.iter().cloned()).join(", ")
            ));
        }
        warnings
    }
}

impl Dataset {
    /// Reads files, folders (searched recursively) and `-` for standard input, on rayon's threads.
    ///
    /// An unreadable file is left out whole and listed in the [`reading`](Self::reading). The error is for
    /// what would spoil every file, such as a full disk.
    pub fn read(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self, Error> {
        Self::read_within(paths, options, MEMORY_ROWS)
    }

    /// The same, with at most about `memory_rows` rows in memory.
    pub fn read_within(
        paths: &[impl AsRef<Path>],
        options: &ReadOptions,
        memory_rows: usize,
    ) -> Result<Self, Error> {
        let (inputs, failures) = files::list(paths);
        let spill = Spill::new(memory_rows);
        let mut all = Collected::default();
        all.reading.unreadable.extend(failures.iter().map(Error::to_string));
        for (batch, inputs) in inputs.chunks(FILE_BATCH).enumerate() {
            let files: Vec<_> =
                inputs.par_iter().map(|input| gather(input, options, &spill, memory_rows)).collect();
            for ((input, file), place) in inputs.iter().zip(files).zip(batch * FILE_BATCH..) {
                match file {
                    Ok((mut file, count)) => {
                        file.parts.iter_mut().for_each(|part| part.file = place as u32);
                        all.add(&input.path, file, count);
                    }
                    Err(problem) if problem.fatal => return Err(problem).in_file(&input.path),
                    Err(problem) => all.reading.unreadable.push(Error::new(&input.path, problem).to_string()),
                }
            }
        }
        let mut warnings = all.warnings(options);
        let Collected { mut parts, mut reading, .. } = all;
        parts.par_sort_unstable_by(|a, b| (&a.id, &a.band).cmp(&(&b.id, &b.band)));
        leave_out_oversized(&mut parts, &inputs, &mut reading);
        parts.shrink_to_fit();
        let mut bounds = vec![0];
        for curve in parts.chunk_by(is_same_curve) {
            bounds.push(bounds[bounds.len() - 1] + curve.len());
        }
        reading.fingerprint = format!("{:016x}-{}", all.fingerprint, bounds.len() - 1);
        warnings.extend(checks::of_names(&parts));
        let mut dataset = Self { parts, bounds, spill, reading };
        warnings.extend(checks::of_times(&dataset, all.unit_unstated));
        dataset.reading.warnings = warnings;
        Ok(dataset)
    }

    /// What was read, and how.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }

    /// A curve's rows as they were read.
    pub fn raw(&self, index: usize) -> std::io::Result<RawCurve> {
        let parts = &self.parts[self.bounds[index]..self.bounds[index + 1]];
        let mut curve = RawCurve::new(&parts[0].id, &parts[0].band, parts[0].quantity, Vec::new());
        for part in parts {
            let mut rows = part.rows.clone();
            self.spill.read(part.spilled, &mut rows)?;
            curve.append(rows, part.quantity);
        }
        Ok(curve)
    }

    /// Loads curves of one object, with Julian Dates modified if any of them has modified ones.
    pub fn aligned(&self, indices: &[usize]) -> Result<Vec<Curve>, nst_search::Error> {
        let curves: Vec<Curve> = indices.iter().map(|&index| self.curve(index)).collect::<Result<_, _>>()?;
        let mut data: Vec<LightCurve> = curves.iter().map(|curve| curve.data.clone()).collect();
        LightCurve::align_times(&mut data);
        Ok(curves.iter().zip(data).map(|(curve, data)| curve.with_data(data)).collect())
    }
}

fn is_same_curve(a: &Part, b: &Part) -> bool {
    (&a.id, &a.band) == (&b.id, &b.band)
}

/// Removes from the sorted `parts` every curve with too many rows, and lists it with the files that hold it.
fn leave_out_oversized(parts: &mut Vec<Part>, inputs: &[Input], reading: &mut Reading) {
    let mut oversized = BTreeSet::new();
    for curve in parts.chunk_by(is_same_curve) {
        let rows: usize = curve.iter().map(|part| part.count).sum();
        if rows <= MAX_POINTS {
            continue;
        }
        let files: BTreeSet<&Path> = curve.iter().map(|part| &*inputs[part.file as usize].path).collect();
        let named: Vec<String> =
            files.iter().take(NAMED_FILES).map(|path| path.display().to_string()).collect();
        let more = if files.len() > NAMED_FILES {
            format!(" and {} more", files.len() - NAMED_FILES)
        } else {
            String::new()
        };
        reading.unreadable.push(format!(
            "{}{more}: the curve '{}' has {rows} rows, and the limit is {MAX_POINTS}. If it is many objects give \
             `id_column`; else bin it first",
            named.join(", "),
            curve[0].id
        ));
        reading.rows_dropped.add("oversized_curve", rows as u64);
        oversized.insert((curve[0].id.clone(), curve[0].band.clone()));
    }
    parts.retain(|part| !oversized.iter().any(|(id, band)| (id, band) == (&part.id, &part.band)));
}

fn gather<'a>(
    input: &'a Input,
    options: &'a ReadOptions,
    spill: &'a Spill,
    budget: usize,
) -> Result<(Gatherer<'a>, RowCount), Problem> {
    let mut gatherer = Gatherer::new(options, &input.id, spill, budget);
    let count = source::read(&input.path, &mut gatherer)?;
    gatherer.finish()?;
    Ok((gatherer, count))
}

impl Survey for Dataset {
    fn size(&self) -> usize {
        self.bounds.len() - 1
    }

    fn name(&self, index: usize) -> (&str, &str) {
        let first = &self.parts[self.bounds[index]];
        (&first.id, &first.band)
    }

    fn curve(&self, index: usize) -> Result<Curve, nst_search::Error> {
        Ok(self.raw(index)?.into_curve())
    }
}
