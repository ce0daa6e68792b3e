//! Several curves of one object as one, each with an offset of its own.

use nst_gp::{LightCurve, Measurement, Quantity};

use super::Part;
use crate::error::require;
use crate::{Cleaned, Curve, Error, Settings, Status};

/// The curves of an object, cleaned one by one and joined.
pub(super) struct Joined {
    pub(super) cleaned: Cleaned,
    pub(super) parts: Vec<Part>,
    /// Each part's outliers, at its own level.
    outliers: Vec<LightCurve>,
}

impl Joined {
    pub(super) fn new(curves: &[Curve], settings: &Settings) -> Result<Self, Error> {
        let cleaned = curves.iter().map(|curve| (curve, Cleaned::new(curve, settings)));
        let (curves, cleaned): (Vec<&Curve>, Vec<Cleaned>) =
            cleaned.filter(|part| !part.1.data.is_empty()).unzip();
        require(
            curves.windows(2).all(|pair| pair[0].is_in_magnitudes() == pair[1].is_in_magnitudes()),
            || {
                "some of these curves are magnitudes and others fluxes; only curves in the same units can be joined".into()
            },
        )?;
        let data = LightCurve::join(&cleaned.iter().map(|part| part.data.clone()).collect::<Vec<_>>());
        let status = Cleaned::status_of(&data, settings);
        if status != Status::Ok {
            return Err(Error::Skipped { status, points: data.len(), span: data.span() });
        }
        let describe = |(curve, part): (&Curve, &Cleaned)| Part {
            id: curve.id.clone(),
            band: curve.band.clone(),
            n_points: part.data.len(),
            outliers: part.outliers.len(),
            offset: part.data.median() - cleaned[0].data.median(),
        };
        let stray_rows = cleaned.iter().map(|part| part.stray_rows).sum();
        Ok(Self {
            cleaned: Cleaned { data, outliers: LightCurve::default(), stray_rows, status },
            parts: curves.into_iter().zip(&cleaned).map(describe).collect(),
            outliers: cleaned.into_iter().map(|part| part.outliers).collect(),
        })
    }

    /// The parts with the `offsets` of a fit added to theirs, and all the outliers brought to the first one's level.
    pub(super) fn levelled(&self, offsets: &[f64]) -> (Vec<Part>, Cleaned) {
        let mut parts = self.parts.clone();
        parts.iter_mut().zip(offsets).for_each(|(part, offset)| part.offset += offset);
        let outliers = parts.iter().zip(&self.outliers).flat_map(|(part, outliers)| {
            outliers.rows().map(|row| Measurement { value: row.value - part.offset, ..row })
        });
        let outliers = LightCurve::screen(outliers.collect(), Quantity::Flux).0;
        (parts, Cleaned { outliers, ..self.cleaned.clone() })
    }
}
