//! JSON that says which format it is in, so that later releases can open it and earlier ones refuse to.

use std::io::{self, Write};
use std::path::Path;

use nst_search::{PriorKind, SurveyPrior};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::Error;
use crate::error::{InFile, Problem};

/// The format of everything that nst stores.
///
/// Format 1 lacks what the noise family added, and each absent field means the paper's model, so it is read as it is.
/// Format 2 lacks own error scales, log flux and the guards on significance, and each absent field means that it is off.
pub(super) const FORMAT_VERSION: u64 = 3;

#[derive(Serialize)]
pub(super) struct Versioned<T> {
    format_version: u64,
    version: &'static str,
    #[serde(flatten)]
    content: T,
}

pub(super) fn versioned<T>(content: T) -> Versioned<T> {
    Versioned { format_version: FORMAT_VERSION, version: env!("CARGO_PKG_VERSION"), content }
}

pub(super) fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T, Problem> {
    let damaged = |error: serde_json::Error| {
        Problem::from(format!("this is not what nst wrote ({error}); make it again"))
    };
    let value: Value =
        serde_json::from_slice(json.strip_prefix(b"\xef\xbb\xbf").unwrap_or(json)).map_err(damaged)?;
    match value["format_version"].as_u64() {
        Some(1..=FORMAT_VERSION) => serde_json::from_value(value).map_err(damaged),
        Some(newer) if newer > FORMAT_VERSION => Err(format!(
            "its format_version is {newer}, and this release reads up to {FORMAT_VERSION}; upgrade nst"
        )
        .into()),
        _ => Err("it has no format_version, so nst did not write it".into()),
    }
}

/// Writes a structure as a JSON object that begins with `format_version` and `version`.
pub fn write_json(writer: &mut dyn Write, content: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *writer, &versioned(content))?;
    writeln!(writer)
}

/// Reads what [`write_json`] wrote.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    parse(&std::fs::read(path).in_file(path)?).in_file(path)
}

/// Reads a noise prior that [`write_json`] wrote.
pub fn read_prior(path: &Path) -> Result<SurveyPrior, Error> {
    let mut prior: SurveyPrior = read_json(path)?;
    for band in &mut prior.bands {
        band.prior = band.prior.or_else(|| band.family.as_ref().map(|family| family.pooled()));
    }
    if prior.is_of_walk() && prior.bands.iter().any(|band| band.family.is_some()) {
        return Err(Error::new(
            path,
            "some bands have components and others do not; fit them all under one noise model",
        ));
    }
    if prior.bands.is_empty()
        || prior.bands.iter().any(|band| band.prior.is_none() && band.kind != PriorKind::Wide)
    {
        let message = "each band needs components, or a positive sigma, tau, log_sigma_width and log_tau_width, and a correlation between -1 and 1";
        return Err(Error::new(path, message));
    }
    Ok(prior)
}
