//! Checks on real light curves. They run only if `NST_DATA` names the folder that holds them.

use crate::*;

/// A desk on which `data` is that folder.
#[cfg(unix)]
fn desk() -> Option<Desk> {
    let (desk, folder) = (Desk::new(), std::env::var_os("NST_DATA")?);
    std::os::unix::fs::symlink(fs::canonicalize(folder).unwrap(), desk.path("data")).unwrap();
    Some(desk)
}

#[cfg(not(unix))]
fn desk() -> Option<Desk> {
    None
}

/// Where the table of reference values is too low, as its own brute-force script shows. These are the script's values.
const CORRECTED: [(&str, &str, f64); 2] =
    [("3935573", "log_bayes", 8.7719), ("1571037", "log_bayes", 15.4039)];

#[test]
fn stripe_82_matches_brute_force() {
    let Some(desk) = desk() else { return };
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
fn stripe_82_with_its_own_prior_holds_no_discovery() {
    let Some(desk) = desk() else { return };
    desk.search("data/stripe82/r_band.csv.gz");
    let summary = desk.json("out/summary.json");
    let prior = |name: &str| summary["noise_prior"]["bands"][0][name].as_f64().unwrap();
    assert!((0.12..0.15).contains(&prior("sigma")) && (540.0..660.0).contains(&prior("tau")));
    assert!(summary["ks_distance"].as_f64().unwrap() <= 0.03 && summary["discoveries"] == 0);
    assert_eq!(summary["warnings"], serde_json::json!([]));
}
