//! The signal in each band of a joined curve.

use nst_search::{BandFit, Portrait};

use super::{Page, plain};
use crate::text::short;

/// A value with its error, to the error's second digit.
fn measured([value, error]: [f64; 2]) -> String {
    let digits = 2 + (value.abs().log10().floor() - error.log10().floor()).clamp(-1.0, 2.0) as i32;
    format!("{} ± {}", short(value, digits), short(error, 2))
}

impl Page {
    /// The table of a joined curve's bands. Any other curve has none.
    pub(super) fn bands(&mut self, portrait: &Portrait) {
        if portrait.bands.is_empty() {
            return;
        }
        let reference =
            portrait.reference_band.as_deref().filter(|band| !band.is_empty()).unwrap_or("the first");
        let row = |band: &BandFit| {
            plain([
                band.name.clone(),
                band.n_points.to_string(),
                short(band.scale, 3),
                band.amplitude.map(measured).unwrap_or_default(),
                band.amplitude_ratio.map(measured).unwrap_or_default(),
                band.noise_ratio.map(|ratio| short(ratio, 3)).unwrap_or_default(),
            ])
        };
        let [signal, noise] = ["signal", "noise"].map(|what| format!("{what} over {reference}"));
        self.group("bands", |page| {
            let rows: Vec<_> = portrait.bands.iter().map(row).collect();
            page.table(&["band", "points", "divided by", "amplitude", &signal, &noise], &["band"], &rows);
            page.paragraph(
                "note",
                "Each band's amplitude is fitted freely, at the joint period and phase. Doppler boosting predicts the \
                 signal's ratios from the spectrum's slopes; a wiggle of the noise has the noise's ratios.",
            );
        });
    }
}
