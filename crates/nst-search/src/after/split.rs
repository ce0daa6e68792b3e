//! Cuts curves and surveys at their times.

use nst_gp::Measurement;

use super::After;
use crate::{Catalog, Curve, Error, Survey};

/// The time at which `curve` is cut, in its own days. None if it has none.
pub(super) fn cut(curve: &Curve, after: After, catalog: Option<&Catalog>) -> Option<f64> {
    let common = if let After::Time(time) = after { Some(time) } else { None };
    let time = catalog.and_then(|catalog| catalog.candidate(&curve.id)?.after).or(common)?;
    let Some(middle) = curve.data.rows().nth(curve.data.len() / 2) else { return Some(time) };

    // If one of the two is a Julian Date and the other a modified one, the cut moves to the curve's kind.
    let mut rows = [middle, Measurement { time, ..middle }];
    Measurement::align_times(&mut rows);
    Some(rows[1].time + (middle.time - rows[0].time))
}

/// The points of `curve` up to `time`. A joined curve keeps only the bands that have any.
pub(super) fn earlier(curve: &Curve, time: f64) -> Curve {
    let part = |part: &Curve| part.with_data(part.data.select(|i| part.data.time()[i] <= time));
    if curve.parts.is_empty() {
        return part(curve);
    }
    Curve::of_parts(curve, curve.parts.iter().map(part).collect())
}

/// The earlier points of a survey. A curve with no cut is empty.
pub(crate) struct EarlierSurvey<'a> {
    pub(crate) survey: &'a dyn Survey,
    pub(crate) after: After,
    pub(crate) catalog: Option<&'a Catalog>,
}

impl Survey for EarlierSurvey<'_> {
    fn size(&self) -> usize {
        self.survey.size()
    }

    fn name(&self, index: usize) -> (&str, &str) {
        self.survey.name(index)
    }

    fn prepare(&self, indices: &[usize]) -> Result<(), Error> {
        self.survey.prepare(indices)
    }

    fn curve(&self, index: usize) -> Result<Curve, Error> {
        let curve = self.survey.curve(index)?;
        Ok(earlier(&curve, cut(&curve, self.after, self.catalog).unwrap_or(f64::NEG_INFINITY)))
    }
}
