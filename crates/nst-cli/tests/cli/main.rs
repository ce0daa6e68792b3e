//! Runs the real program, as a user would.

mod after;
mod awkward;
mod bands;
mod catalog;
mod counts;
mod faults;
mod fit;
mod groups;
mod integral;
mod one_object;
mod oscillation;
mod real_data;
mod released;
mod released_2;
mod reports;
mod scale;
mod search;
mod settings;
mod simulate;
mod text;
mod transit;
mod verdicts;

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

const SURVEY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/survey.csv.gz");
const TRUTH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/survey.truth.csv");

type Row = BTreeMap<String, String>;

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("{column} is no number in {row:?}"))
}

fn survey_text() -> String {
    let mut text = String::new();
    flate2::read::GzDecoder::new(fs::File::open(SURVEY).unwrap()).read_to_string(&mut text).unwrap();
    text
}

/// A scratch folder to run in.
struct Desk(tempfile::TempDir);

struct Said {
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::copy(SURVEY, desk.path("survey.csv.gz")).unwrap();
        fs::copy(TRUTH, desk.path("truth.csv")).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Copies a file of `fixtures/faults` here.
    fn fetch(&self, name: &str) {
        fs::copy(format!("{}/../../fixtures/faults/{name}", env!("CARGO_MANIFEST_DIR")), self.path(name))
            .unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    fn rows(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nst-cli"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    #[track_caller]
    fn run(&self, status: i32, line: &str) -> Said {
        let run = assert_cmd::Command::from_std(self.command(line)).assert().code(status);
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Said { out: text(&run.get_output().stdout), err: text(&run.get_output().stderr) }
    }

    /// Runs a command that must do nothing, and say each of `words`.
    #[track_caller]
    fn refuse(&self, line: &str, words: &[&str]) {
        let said = self.run(2, line).err;
        assert!(words.iter().all(|word| said.contains(word)), "{said}");
    }

    /// Searches into a fresh `out` and returns its rows.
    #[track_caller]
    fn search(&self, line: &str) -> Vec<Row> {
        self.run(0, &format!("search {line} --out out --force"));
        self.rows("out/results.csv")
    }

    #[track_caller]
    fn assert_same_results(&self, a: &str, b: &str) {
        for name in ["results.csv", "summary.json"] {
            assert!(self.read(&format!("{a}/{name}")) == self.read(&format!("{b}/{name}")), "{name} differs");
        }
    }
}
