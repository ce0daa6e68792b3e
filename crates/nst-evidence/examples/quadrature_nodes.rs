//! Prints where the two quadratures put their nodes for one curve, as JSON for `docs/figures/quadrature.py`.
//!
//! It reads the lines of `nst-cli convert` from standard input.

use std::error::Error;

use nst_evidence::{Analysis, FamilyPrior, NoisePrior, PeriodPrior};
use nst_gp::LightCurve;
use nst_templates::{NullRecipe, Periodic, Template};
use serde_json::{Value, json};

fn nodes(mut analysis: Analysis) -> Result<Value, Box<dyn Error>> {
    let null = NullRecipe::default().draw("example", 0, analysis.max_cycles())?;
    let [periodic_panels, null_panels] = [&Periodic as &dyn Template, &null].map(|template| {
        let panels = analysis.panels(template).into_iter();
        panels.map(|(panel, share)| [panel.low, panel.high, share]).collect::<Vec<_>>()
    });
    let family = analysis.family().clone();
    let noise = analysis.family_noise().nodes().iter().map(|node| {
        let component = family.components()[node.component];
        json!([component.kernel, component.error_scale, node.theta[0], node.theta[1], node.share])
    });
    Ok(json!({ "noise": noise.collect::<Vec<_>>(), "periodic": periodic_panels, "null": null_panels }))
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut columns = [Vec::new(), Vec::new(), Vec::new()];
    for line in std::io::stdin().lines().skip(1) {
        for (cell, column) in line?.rsplit(',').zip(columns.iter_mut().rev()) {
            column.push(cell.parse()?);
        }
    }
    let curve = LightCurve::new(&columns[0], &columns[1], &columns[2])?.bin_nightly();
    let mut periods = PeriodPrior::default();
    periods.min_cycles = 1.5;
    let family = nodes(Analysis::under_family(&curve, &FamilyPrior::wide(&curve), &periods)?)?;
    let paper = nodes(Analysis::new(&curve, &NoisePrior::wide(&curve), &periods)?)?;
    println!("{}", json!({ "family": family, "paper": paper }));
    Ok(())
}
