//! Mock surveys.

use crate::*;

#[test]
fn the_fixture_is_what_its_command_makes() {
    let desk = Desk::new();
    desk.run(
        0,
        "simulate --out made.csv --curves 240 --inject 0.06 --amplitude 0.4 --period log-uniform --seed 1",
    );
    desk.write("kept.csv", survey_text());
    let made = desk.rows("made.csv");
    let kept = desk.rows("kept.csv");
    assert_eq!(made.len(), kept.len());
    assert!(
        made.iter()
            .zip(&kept)
            .all(|(a, b)| a["time"] == b["time"] && (number(a, "value") - number(b, "value")).abs() < 1e-5)
    );
    desk.refuse("simulate --out made.csv", &["--force"]);
}

#[test]
fn like_keeps_times_and_errors() {
    let desk = Desk::new();
    desk.write("real.csv", survey_text());
    desk.run(
        0,
        "simulate --like real.csv --out mock.csv --noise white --inject 0.5 --amplitude 3 --period 200",
    );
    let real = desk.rows("real.csv");
    let mock = desk.rows("mock.csv");
    assert_eq!(real.len(), mock.len());
    assert!(
        real.iter()
            .zip(&mock)
            .all(|(a, b)| ["id", "time", "error"].iter().all(|column| a[*column] == b[*column]))
    );
    let rows = desk.search("mock.csv");
    let truth = desk.rows("mock.truth.csv");
    for truth in truth.iter().filter(|truth| truth["injected"] == "1") {
        let row = rows[..120].iter().find(|row| row["id"] == truth["id"]).unwrap();
        assert!((number(row, "period") - 200.0).abs() < 1.0 && (number(row, "amplitude") - 3.0).abs() < 0.2);
    }
}

#[test]
fn noise_is_drawn_from_a_family_prior_or_a_power_law() {
    let desk = Desk::new();
    desk.run(0, "simulate --like survey.csv.gz --noise-prior fit --out family.csv --tau 90");
    let truth = desk.rows("family.truth.csv");
    assert!(["walk", "soft"].iter().all(|kernel| truth.iter().any(|row| row["kernel"] == *kernel)));
    assert!(truth.iter().any(|row| row["error_scale"] == "1.3"));
    assert!(truth.iter().all(|row| (number(row, "tau") - 90.0).abs() < 1e-9));

    desk.run(0, "simulate --curves 3 --noise slope-2.7 --out a.csv");
    desk.run(0, "simulate --curves 3 --noise power-law --slope 2.7 --out b.csv");
    assert!(desk.read("a.csv") == desk.read("b.csv") && desk.rows("a.truth.csv")[0]["kernel"].is_empty());
    desk.refuse("simulate --noise drw --slope 3 --out c.csv", &["--slope", "power-law"]);
    desk.refuse("simulate --slope -1 --out c.csv", &["slope", "from 0 to 20"]);
}
