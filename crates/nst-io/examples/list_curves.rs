//! Lists the curves in the files or folders named on the command line.

use nst_io::{Dataset, ReadOptions};
use nst_search::Survey;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let dataset = Dataset::read(&Vec::from_iter(std::env::args_os().skip(1)), &ReadOptions::default())?;
    let reading = dataset.reading();
    reading
        .columns
        .keys()
        .chain(&reading.warnings)
        .chain(&reading.unreadable)
        .for_each(|line| eprintln!("{line}"));
    for index in 0..dataset.size() {
        let curve = dataset.curve(index)?;
        println!("{} {}: {} points over {:.0} d", curve.id, curve.band, curve.data.len(), curve.data.span());
    }
    Ok(())
}
