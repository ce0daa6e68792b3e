//! Reads a catalogue of redshifts, in any format that light curves come in.

use std::collections::HashMap;
use std::path::Path;

use nst_search::Catalog;

use crate::columns::catalog_columns;
use crate::error::{InFile, Problem, excerpt};
use crate::table::{Cell, Cells, Header, Plan, Refusal, Sink};
use crate::{Error, files, source};

struct Columns([usize; 2]);

impl Plan for Columns {
    type Batch = Vec<(String, f64)>;

    fn columns(&self) -> Vec<usize> {
        self.0.into()
    }

    fn take(&self, row: &impl Cells, batch: &mut Self::Batch) -> Result<(), Refusal> {
        let [id, redshift] = self.0;
        match row.cell(redshift) {
            Cell::Number(z) if z.is_finite() => {
                batch.push((String::from_utf8_lossy(&row.text(id)).into(), z))
            }
            Cell::Number(_) | Cell::Missing => {}
            _ => {
                return Err(Refusal::Row(format!(
                    "the redshift '{}' is not a number",
                    excerpt(&row.text(redshift))
                )));
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Redshifts(HashMap<String, f64>);

impl Sink for Redshifts {
    type Plan = Columns;
    const NUMBERS: usize = 1;

    fn plan(&mut self, header: &Header) -> Result<Columns, Problem> {
        catalog_columns(header).map(Columns)
    }

    fn absorb(&mut self, batch: Vec<(String, f64)>) -> Result<(), Problem> {
        for (id, redshift) in batch {
            if let Some(other) = self.0.insert(id.clone(), redshift).filter(|&other| other != redshift) {
                return Err(format!("'{id}' has two redshifts, {other} and {redshift}; keep one").into());
            }
        }
        Ok(())
    }
}

/// Reads the columns `id` and `redshift` of a file, or of every file in a folder.
pub fn read_catalog(path: &Path) -> Result<Catalog, Error> {
    let (inputs, failures) = files::list(&[path]);
    failures.into_iter().next().map_or(Ok(()), Err)?;
    let mut redshifts = Redshifts::default();
    for input in inputs {
        let count = source::read(&input.path, &mut redshifts).in_file(&input.path)?;
        count.first_malformed.map_or(Ok(()), Err).in_file(&input.path)?;
    }
    Ok(Catalog::new(redshifts.0))
}
