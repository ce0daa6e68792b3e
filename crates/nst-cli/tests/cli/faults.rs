//! Files on which a wrong answer comes easily, from the file to the answer.

use crate::*;

#[test]
fn the_period_survives_the_reading() {
    let desk = Desk::new();
    let cases = [
        ("ztf_alerts_negative.csv", 400.0),
        ("xray.qdp", 300.0),
        ("errors_mostly_blank.csv", 310.0),
        ("errors_blank.csv", 310.0),
        ("no_header_wide.tsv", 310.0),
    ];
    for (file, period) in cases {
        desk.fetch(file);
        let found = number(&desk.search(file)[0], "period");
        assert!((found / period - 1.0).abs() < 0.01, "{file}: {found}");
    }
}

#[test]
fn every_command_counts_dropped_rows_and_warns_of_many() {
    let desk = Desk::new();
    let row = |k: usize| format!("{},{},0.1,{}\n", 58_000 + 17 * k, 19.0 + 0.1 * (k as f64).sin(), k % 2);
    desk.write("ztf.csv", "mjd,mag,magerr,catflags\n".to_owned() + &(0..80).map(row).collect::<String>());
    let commands = [
        "convert ztf.csv",
        "search ztf.csv --out a",
        "inspect ztf.csv --out b --nulls 0 --simulations 0",
        "simulate --like ztf.csv --curves 2 --out mock.csv",
    ];
    for command in commands {
        let Said { out, err } = desk.run(0, command);
        let said = out + &err;
        assert!(said.contains("40 flagged") && said.contains("--keep-flagged"), "{command}: {said}");
    }
}
