//! Shards, and searches that are interrupted.

use std::process::Stdio;
use std::time::Duration;

use crate::*;

#[test]
fn merged_shards_are_one_plain_run() {
    let desk = Desk::new();
    let hostile = survey_text()
        .replace("mock0001", "=cmd()")
        .replace("mock0002", "'-2")
        .replace("mock0003", "\"@a,\"\"b\"");
    desk.write("hostile.csv", &hostile);
    for flags in ["", "--statistic posterior-odds --catalog truth.csv --nulls 2 --simulations 2"] {
        desk.run(0, &format!("search hostile.csv --out plain --force {flags}"));
        (0..3).for_each(|k| {
            drop(desk.run(0, &format!("search hostile.csv --shard {k}/3 --out s{k} --force {flags}")))
        });
        desk.run(0, "merge s2 s0 s1 --out merged --force");
        desk.assert_same_results("plain", "merged");
        assert_eq!(desk.read("plain/run.json"), desk.read("merged/run.json"));
    }
    let ids: Vec<String> = desk.rows("merged/results.csv").into_iter().map(|row| row["id"].clone()).collect();
    assert!(["'=cmd()", "''-2", "'@a,\"b"].iter().all(|id| ids.iter().any(|other| other == id)));

    desk.refuse("merge s0 s1 --out new", &["missing", "2/3"]);
    desk.refuse("merge s0 s1 s1 s2 --out new", &["repeated", "1/3"]);
    desk.refuse("merge plain --out new", &["not a shard"]);
    desk.refuse("merge s0 s1 s2 --out s0 --force", &["one of the shards"]);
    desk.run(0, "search hostile.csv --shard 2/3 --out s2 --force --min-period 70");
    desk.refuse("merge s0 s1 s2 --out new", &["other settings"]);
    desk.run(0, "search survey.csv.gz --shard 1/3 --out s1 --force --min-period 70");
    desk.refuse("merge s1 s2 --out new", &["other input"]);
}

#[test]
fn a_killed_search_resumes_to_the_same_bytes() {
    let desk = Desk::new();
    let line = "search survey.csv.gz --nulls 60 --threads 1";
    let saves = || {
        fs::read_to_string(desk.path("killed/checkpoint.jsonl")).map_or(0, |text| text.matches('\n').count())
    };
    let mut child = desk
        .command(&format!("{line} --out killed"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while saves() < 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    // On a machine so fast that the search ended first, only the finished folder is tried.
    if saves() >= 2 && !desk.path("killed/results.csv").exists() {
        desk.refuse(&format!("{line} --out killed"), &["unfinished", "--resume"]);
        desk.write(
            "killed/checkpoint.jsonl",
            desk.read("killed/checkpoint.jsonl") + "0123456789abcdef {\"rows\":[{\"id\"",
        );
    }
    desk.refuse(&format!("{line} --out killed --resume --seed 1"), &["other settings", "--seed"]);
    desk.write("changed.csv", survey_text().replacen("mock0001", "mock0002", 1));
    desk.refuse("search changed.csv --nulls 60 --out killed --resume", &["other input"]);
    desk.run(0, &format!("{line} --out killed --resume"));
    assert!(desk.run(0, &format!("{line} --out killed --resume")).err.contains("already complete"));
    desk.run(0, "search survey.csv.gz --nulls 60 --out plain");
    desk.assert_same_results("plain", "killed");
    assert!(!desk.path("killed/checkpoint.jsonl").exists());
}
