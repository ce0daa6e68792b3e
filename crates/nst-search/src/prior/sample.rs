//! The curves that a prior is fitted to.

use nst_templates::stable_hash;
use rayon::prelude::*;

use crate::{Curve, Error, Survey};

/// The fit uses at most this many curves, and stops taking more once it holds this many points.
const SAMPLE_CURVES: usize = 2000;
const SAMPLE_POINTS: usize = 5_000_000;
/// The sample is cleaned this many curves at a time, and the survey is told of this many such batches at once.
const BATCH: usize = 128;
const BATCHES_PREPARED: usize = 24;

/// The usable curves whose ids hash lowest: the same ones however the survey is ordered or shared out.
///
/// `clean` gives a usable curve's entry and its number of points. There are no entries if there cannot be `minimum`.
pub(super) fn sample<T: Send>(
    survey: &dyn Survey,
    mut indices: Vec<usize>,
    minimum: usize,
    clean: impl Fn(Curve) -> Option<(T, usize)> + Sync,
) -> Result<Vec<T>, Error> {
    let mut sample = Vec::new();
    if indices.len() < minimum {
        return Ok(sample);
    }
    indices.sort_by_cached_key(|&index| (stable_hash(survey.name(index).0.as_bytes()), survey.name(index).0));
    let mut points = 0;
    for (k, batch) in indices.chunks(BATCH).enumerate() {
        if k % BATCHES_PREPARED == 0 {
            survey.prepare(&indices[k * BATCH..indices.len().min((k + BATCHES_PREPARED) * BATCH)])?;
        }
        let cleaned = batch.par_iter().map(|&index| Ok(clean(survey.curve(index)?)));
        for (entry, count) in cleaned.collect::<Result<Vec<_>, Error>>()?.into_iter().flatten() {
            points += count;
            sample.push(entry);
            if sample.len() == SAMPLE_CURVES || (points > SAMPLE_POINTS && sample.len() >= minimum) {
                return Ok(sample);
            }
        }
    }
    Ok(sample)
}
