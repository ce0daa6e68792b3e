//! What release 0.1.0 stored still opens, and its command lines still run.

use std::path::Path;

use crate::*;

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/released");
const OLD_MODEL: &str = "--noise-model drw --amplitudes maximised";

/// A desk that holds a copy of everything that was stored in a `format`.
pub(crate) fn desk_of(format: u32) -> Desk {
    fn copy(desk: &Desk, root: &Path, folder: &Path) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            match fs::read(&path) {
                Ok(content) => desk.write(path.strip_prefix(root).unwrap().to_str().unwrap(), content),
                Err(_) => copy(desk, root, &path),
            }
        }
    }
    let desk = Desk::new();
    let root = Path::new(STORED).join(format.to_string());
    copy(&desk, &root, &root);
    desk
}

fn desk() -> Desk {
    desk_of(1)
}

/// Every cell of `stored` is in `made`. A number may differ in its last digits, as on another processor.
#[track_caller]
fn assert_holds(made: &[Row], stored: &[Row]) {
    assert_eq!(made.len(), stored.len());
    for (made, stored) in made.iter().zip(stored) {
        for (column, cell) in stored {
            let is_close = || (number(made, column) / number(stored, column) - 1.0).abs() < 1e-6;
            assert!(made[column] == *cell || is_close(), "{column} of {made:?}");
        }
    }
}

#[test]
fn a_folder_is_drawn_and_shards_are_merged() {
    let desk = desk();
    desk.run(0, "report results");
    assert!(desk.read("results/report.html").contains("15 discoveries among 210 curves"));
    desk.run(0, "merge shard0 shard1 --out merged");
    let merged = desk.rows("merged/results.csv");
    assert_holds(&merged, &desk.rows("results/results.csv"));
    assert!(merged.iter().all(|row| row["kernel"] == "walk" && row["false_alarms"].is_empty()));
    assert!(desk.run(0, "search survey.csv --out results --resume").err.contains("already complete"));
}

#[test]
fn shards_of_different_models_do_not_merge() {
    let desk = desk();
    desk.run(0, "search survey.csv --shard 1/2 --out new");
    desk.refuse("merge shard0 new --out merged", &["other settings", "--noise-model"]);
    desk.run(0, "search survey.csv --shard 1/2 --noise-model drw --out new --force");
    desk.refuse("merge shard0 new --out merged", &["other settings", "--amplitudes"]);
}

#[test]
fn shards_of_different_families_do_not_merge() {
    let desk = desk();
    desk.run(0, "search survey.csv --noise-prior wide --shard 0/2 --out first");
    desk.run(0, "search survey.csv --noise-prior wide --shard 1/2 --out second");
    desk.write("second/run.json", desk.read("second/run.json").replace("\"rough\",", ""));
    desk.refuse("merge first second --out merged", &["noise family"]);
}

#[test]
fn the_old_model_and_the_old_prior_give_the_old_scores() {
    let desk = desk();
    let stored = desk.rows("results/results.csv");
    assert_holds(&desk.search(&format!("survey.csv {OLD_MODEL}")), &stored);
    assert_holds(&desk.search("survey.csv --noise-prior prior.json --amplitudes maximised"), &stored);
    desk.search("survey.csv --noise-prior prior.json");
    assert_eq!(desk.json("out/summary.json")["settings"]["noise_model"], "drw");
    desk.refuse("search survey.csv --noise-prior prior.json --noise-model family --out new", &["fit-prior"]);
}

#[test]
fn a_killed_search_goes_on_under_the_model_that_it_stored() {
    let desk = desk();
    let line = "search survey.csv --cycle-lengths random --nulls 150 --out unfinished --resume";
    desk.refuse(&format!("{line} --noise-model family"), &["other settings", "--noise-model"]);
    desk.refuse("inspect survey.csv --out unfinished", &["holds a search"]);
    let said = desk.run(0, line).err;
    assert!(said.contains("Resuming after") && said.contains("begun with --noise-model drw"), "{said}");
    assert_holds(&desk.rows("unfinished/results.csv"), &desk.rows("unfinished.expected.csv"));
    assert!(desk.run(0, line).err.contains("already complete"));
}

#[test]
fn flags_that_need_the_papers_model_select_it() {
    let desk = desk();
    desk.run(0, "fit-prior survey.csv --out family.json");
    let flags = [
        "--preset paper",
        "--evidence laplace",
        "--noise-prior paper",
        "--statistic likelihood-ratio --min-period 300",
        "--evidence laplace --noise-prior family.json",
    ];
    for flags in flags {
        desk.search(&format!("survey.csv {flags}"));
        let settings = &desk.json("out/summary.json")["settings"];
        assert!(settings["noise_model"] == "drw" && settings["amplitudes"] == "maximised", "{flags}");
    }
    desk.search("survey.csv --preset paper --noise-model family --amplitudes integrated");
    assert!(desk.json("out/summary.json")["noise_prior"]["bands"][0]["components"].is_array());
    desk.refuse(
        "search survey.csv --evidence laplace --noise-model family --out new",
        &["--evidence laplace"],
    );
    desk.refuse("search survey.csv --evidence laplace --amplitudes integrated --out new", &["--amplitudes"]);
}
