//! Prints a sawtooth of five cycles as CSV, with the periodic phase and with a null template's.

use nst_templates::{Error, NullRecipe, Periodic, Shape, Template, Waveform};

fn main() -> Result<(), Error> {
    let null = NullRecipe::default().draw("my quasar", 0, 5.0)?;
    let waveform = Waveform::of_profile(&"sawtooth".parse::<Shape>()?, 1, 1.0, 0.0);
    println!("position,periodic,null");
    for position in (0..=200).map(|k| f64::from(k) / 200.0) {
        let [periodic, null] =
            [Periodic.phase(position, 5.0), null.phase(position, 5.0)].map(|phase| waveform.value(phase));
        println!("{position},{periodic:.4},{null:.4}");
    }
    Ok(())
}
