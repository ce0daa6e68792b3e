//! A survey that lives on Dask's workers, of which only the curves that are asked for are brought here.

use std::collections::{BTreeSet, HashMap};
use std::sync::{PoisonError, RwLock};

use nst_search::{Curve, Error, Survey};
use pyo3::prelude::*;

use crate::piece;

pub(crate) struct Remote {
    /// Each curve's id and band, in order.
    names: Vec<(String, String)>,
    /// Takes a list of ids, and returns the pieces that hold all of their rows.
    gather: Py<PyAny>,
    /// The curves that were last prepared.
    held: RwLock<HashMap<(String, String), Curve>>,
}

impl Remote {
    pub(crate) fn new(mut names: Vec<(String, String)>, gather: Py<PyAny>) -> Self {
        names.sort_unstable();
        Self { names, gather, held: RwLock::default() }
    }
}

impl Survey for Remote {
    fn size(&self) -> usize {
        self.names.len()
    }

    fn name(&self, index: usize) -> (&str, &str) {
        (&self.names[index].0, &self.names[index].1)
    }

    fn prepare(&self, indices: &[usize]) -> Result<(), Error> {
        let ids: BTreeSet<&str> = indices.iter().map(|&index| self.name(index).0).collect();
        if ids.is_empty() {
            return Ok(());
        }
        let pieces = Python::attach(|python| {
            self.gather.call1(python, (Vec::from_iter(ids),))?.extract::<Vec<Vec<u8>>>(python)
        });
        let pieces = pieces.map_err(|error| Error::Caller(error.into()))?;
        let curves = piece::survey(&pieces).map_err(|error| Error::Caller(error.into()))?;
        let named = curves.into_iter().map(|curve| ((curve.id.clone(), curve.band.clone()), curve));
        *self.held.write().unwrap_or_else(PoisonError::into_inner) = named.collect();
        Ok(())
    }

    fn curve(&self, index: usize) -> Result<Curve, Error> {
        let held = self.held.read().unwrap_or_else(PoisonError::into_inner);
        let absent = || {
            format!("the curve '{}' has gone from its partition; persist the data first", self.names[index].0)
        };
        held.get(&self.names[index]).cloned().ok_or_else(|| Error::Caller(absent().into()))
    }
}
