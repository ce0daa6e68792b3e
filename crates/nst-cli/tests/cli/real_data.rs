//! Checks on real light curves. They are ignored unless asked for, and need `NST_DATA` to name their folder.
#![cfg(unix)]

use crate::*;

/// A desk on which `data` is that folder.
fn desk() -> Desk {
    let folder = std::env::var_os("NST_DATA").expect("NST_DATA should name the folder of real light curves");
    let desk = Desk::new();
    std::os::unix::fs::symlink(fs::canonicalize(folder).unwrap(), desk.path("data")).unwrap();
    desk
}

/// The periodic template's share of the wins among the top `1/part` of the scored rows.
fn wins_at_top(mut rows: Vec<Row>, part: usize) -> f64 {
    rows.retain(|row| row["status"] == "ok");
    let higher = |row: &Row| number(row, "score").max(number(row, "null_score"));
    rows.sort_by(|a, b| higher(b).total_cmp(&higher(a)));
    rows.truncate(rows.len() / part);
    rows.iter().filter(|row| number(row, "score") > number(row, "null_score")).count() as f64
        / rows.len() as f64
}

/// Where the table of reference values is too low, as its own brute-force script shows. These are the script's values.
const CORRECTED: [(&str, &str, f64); 2] =
    [("3935573", "log_bayes", 8.7719), ("1571037", "log_bayes", 15.4039)];

#[test]
#[ignore = "needs real data"]
fn stripe_82_matches_brute_force() {
    let desk = desk();
    let reference = desk.rows("data/../reference/stripe82.csv");
    let compare = |rows: &[Row], ours: &str, theirs: &str| {
        let error = |expected: &Row| {
            let row = rows.iter().find(|row| row["id"] == expected["id"]).unwrap();
            assert_eq!(row["n_points"], expected["n_points"]);
            let corrected = CORRECTED.iter().find(|entry| (entry.0, entry.1) == (&row["id"], theirs));
            (number(row, ours) - corrected.map_or(number(expected, theirs), |entry| entry.2)).abs()
        };
        let mut errors: Vec<f64> = reference.iter().map(error).collect();
        errors.sort_by(f64::total_cmp);
        assert!(
            errors[errors.len() * 95 / 100] <= 0.01 && errors[errors.len() - 1] <= 0.05,
            "{theirs}: {errors:?}"
        );
    };
    let rows = desk.search("data/stripe82/r_band.csv.gz --preset paper");
    assert!(rows.len() == 9258 && rows.iter().all(|row| row["status"] != "numerical_failure"));
    assert!(
        desk.json("out/summary.json")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("null template has an excess")
    );
    compare(&rows, "score", "log_bayes");
    let rows = desk.search("data/stripe82/r_band.csv.gz --preset paper --min-period 500");
    compare(&rows, "score", "log_bayes_500");
    compare(&rows, "null_score", "null_log_bayes_500");
}

#[test]
#[ignore = "needs real data"]
fn stripe_82_holds_no_discovery_and_fits_the_model() {
    let desk = desk();
    let mut rows = desk.search("data/stripe82/r_band.csv.gz");
    let summary = desk.json("out/summary.json");
    assert!(summary["discoveries"] == 0 && summary["warnings"] == serde_json::json!([]), "{summary}");

    rows.retain(|row| row["status"] == "ok");
    assert_eq!(rows.len(), 9148);
    for column in ["score", "null_score"] {
        let mean = rows.iter().map(|row| number(row, column).exp()).sum::<f64>() / rows.len() as f64;
        assert!((0.8..1.3).contains(&mean), "{column}: {mean}");
    }
    assert!((0.47..0.53).contains(&wins_at_top(rows, 10)));

    desk.search("data/stripe82/twenty_years.csv.gz");
    assert_eq!(desk.json("out/summary.json")["discoveries"], 0);
}

#[test]
#[ignore = "needs real data"]
fn stripe_82_holds_no_discovery_in_five_bands_joined() {
    let desk = desk();
    let rows = desk.search("data/stripe82/ugriz_1500.parquet --join");
    let summary = desk.json("out/summary.json");
    assert!(summary["discoveries"] == 0 && summary["warnings"] == serde_json::json!([]), "{summary}");
    assert_eq!(rows.len(), 1500);
    assert!((0.45..0.55).contains(&wins_at_top(rows, 5)));
}

#[test]
#[ignore = "needs real data"]
fn later_years_confirm_no_quasar() {
    let desk = desk();
    let mut rows = desk.search("data/stripe82/twenty_years.csv.gz --after 54500");
    rows.retain(|row| row["status"] == "ok");
    let mean = rows.iter().map(|row| number(row, "score").exp()).sum::<f64>() / rows.len() as f64;
    assert!(rows.iter().all(|row| row["outcome"] != "confirmed") && (0.5..1.5).contains(&mean), "{mean}");
}
