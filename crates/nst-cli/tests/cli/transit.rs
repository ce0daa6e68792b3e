//! A transit's epoch, duration and depth, wherever they are shown or stored.

use crate::one_object::{NO_TRIALS, assert_says, inspect};
use crate::*;

const FLAGS: &str = "--preset stars --shape transit --min-period 2 --max-period 3";

/// Two stars in magnitudes. The first is 0.02 fainter for 0.2 d, at 100.7 and every 2.4 d after, with an ingress of 0.04 d.
fn write_stars(desk: &Desk) {
    let mut text = String::from("id,time,mag,error\n");
    for (id, k) in ["planet", "bare"].into_iter().flat_map(|id| (0..300).map(move |k| (id, k))) {
        let time = 100.0 + f64::from(k) / 24.0;
        let offset = ((time - 100.7 + 1.2) % 2.4 - 1.2).abs();
        let hidden = if id == "planet" { (0.5 + (0.1 - offset) / 0.04).clamp(0.0, 1.0) } else { 0.0 };
        let value = 12.0 + 0.003 * f64::from(k * k).sin() + 0.02 * hidden;
        text += &format!("{id},{time},{value},0.002\n");
    }
    desk.write("stars.csv", text);
}

#[test]
fn a_transit_has_its_columns_which_a_merge_keeps_and_its_sentence() {
    let desk = Desk::new();
    write_stars(&desk);
    let rows = desk.search(&format!("stars.csv {FLAGS}"));
    for (column, planted) in [("epoch", 105.5), ("duration", 0.2), ("depth", 0.02)] {
        let error = number(&rows[0], &format!("{column}_error"));
        assert!((number(&rows[0], column) - planted).abs() < 3.0 * error && error < 0.03, "{:?}", rows[0]);
        assert_eq!(rows[1][column], "");
    }
    assert!((number(&rows[0], "relative_depth") - 0.0183).abs() < 1e-3);
    assert!(desk.read("out/report.html").contains("The transit has epoch 105."));

    for shard in 0..2 {
        desk.run(0, &format!("search stars.csv {FLAGS} --shard {shard}/2 --out part{shard}"));
    }
    desk.run(0, "merge part0 part1 --out merged");
    assert_eq!(desk.read("merged/results.csv"), desk.read("out/results.csv"));

    let (numbers, said) = inspect(&desk, &format!("stars.csv --object planet {FLAGS} {NO_TRIALS}"));
    assert_says(&said, &["The transit has epoch 105.", "h at half depth", "ppm"]);
    assert!((numbers["transit"]["depth"].as_f64().unwrap() - number(&rows[0], "depth")).abs() < 1e-4);
}

#[test]
fn a_search_that_is_resumed_keeps_its_bins() {
    let desk = Desk::new();
    write_stars(&desk);
    desk.search(&format!("stars.csv {FLAGS} --bin 0.01"));
    let before = desk.read("out/summary.json");
    desk.run(0, &format!("search stars.csv {FLAGS} --out out --resume"));
    assert_eq!(desk.read("out/summary.json"), before);
}
