//! From the paths that the user gave to the files to read, each with the id that its name implies.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::Error;
use crate::error::InFile;

const EXTENSIONS: [&str; 20] = [
    "csv", "tsv", "txt", "dat", "data", "tab", "tbl", "ipac", "ecsv", "lc", "mjd", "phot", "xml", "vot",
    "votable", "fits", "fit", "fts", "parquet", "pq",
];
/// In a folder, files with these extensions or names are known to hold no light curves.
const IGNORED: [&str; 16] = [
    "md",
    "rst",
    "png",
    "jpg",
    "jpeg",
    "svg",
    "pdf",
    "html",
    "json",
    "py",
    "ipynb",
    "sh",
    "log",
    "readme",
    "license",
    "properties",
];

/// The parts of a HATS collection that repeat, or only point to, its main catalogue's rows.
const HATS_COPIES: [&str; 4] = ["margin", "index", "association", "map"];

pub(crate) struct Input {
    pub(crate) path: PathBuf,
    pub(crate) id: String,
}

/// The file's name less a known extension.
fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
    let strip = |name: &str, known: &[&str]| match name.rsplit_once('.') {
        Some((stem, extension)) if !stem.is_empty() && known.contains(&extension.to_lowercase().as_str()) => {
            stem.to_owned()
        }
        _ => name.to_owned(),
    };
    if name == "-" { "stdin".into() } else { strip(&strip(&name, &["gz"]), &EXTENSIONS) }
}

/// The kind of HATS catalogue that a folder is, if it is one.
fn hats_type(folder: &Path) -> Option<String> {
    let text = ["hats.properties", "properties"]
        .iter()
        .find_map(|name| std::fs::read_to_string(folder.join(name)).ok())?;
    text.lines()
        .find_map(|line| Some(line.strip_prefix("dataproduct_type")?.trim_matches([' ', '=']).to_owned()))
}

fn is_ignored(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_listed = IGNORED.contains(&name.rsplit('.').next().unwrap_or(""))
        || name.starts_with("readme.")
        || name.contains(".truth.");
    let is_result = || path.join("summary.json").exists() || path.join(crate::output::CHECKPOINT).exists();
    name.starts_with(['.', '_'])
        || if path.is_dir() {
            is_result() || hats_type(path).is_some_and(|kind| HATS_COPIES.contains(&kind.as_str()))
        } else {
            is_listed
        }
}

struct Walk {
    files: Vec<PathBuf>,
    failures: Vec<Error>,
    seen: HashSet<PathBuf>,
}

impl Walk {
    fn visit(&mut self, path: &Path) -> Result<(), Error> {
        // A link back up the tree, or a file given twice, is visited once. A pipe has no canonical path.
        if !self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.into())) {
            return Ok(());
        }
        if !path.is_dir() {
            self.files.push(path.into());
            return Ok(());
        }
        let entries: Result<Vec<PathBuf>, _> =
            path.read_dir().in_file(path)?.map(|entry| entry.map(|entry| entry.path())).collect();
        let mut entries = entries.in_file(path)?;
        entries.sort();
        // A HATS catalogue keeps sky maps and lists of partitions beside its data.
        if hats_type(path).is_some() {
            entries.retain(|entry| entry.is_dir());
        }
        for entry in entries.iter().filter(|entry| !is_ignored(entry)) {
            if let Err(failure) = self.visit(entry) {
                self.failures.push(failure);
            }
        }
        Ok(())
    }
}

/// The files under `paths`, and the folders that could not be listed.
pub(crate) fn list(paths: &[impl AsRef<Path>]) -> (Vec<Input>, Vec<Error>) {
    let mut walk = Walk { files: Vec::new(), failures: Vec::new(), seen: HashSet::new() };
    for path in paths.iter().map(AsRef::as_ref) {
        let before = (walk.files.len(), walk.seen.len());
        match walk.visit(path) {
            Ok(()) if walk.files.len() == before.0 && walk.seen.len() > before.1 => {
                walk.failures.push(Error::new(path, "the folder holds no data files"))
            }
            outcome => walk.failures.extend(outcome.err()),
        }
    }
    // Files of one name in different places are different objects, and keep as much of their paths as differs.
    let mut namesakes: HashMap<String, (usize, &Path)> = HashMap::new();
    for path in &walk.files {
        let (count, shared) = namesakes.entry(stem(path)).or_insert((0, path));
        *count += 1;
        *shared = shared.ancestors().find(|folder| path.starts_with(folder)).unwrap_or(Path::new(""));
    }
    let input = |path: &PathBuf| match namesakes[&stem(path)] {
        (1, _) => Input { path: path.clone(), id: stem(path) },
        (_, shared) => Input {
            path: path.clone(),
            id: path.strip_prefix(shared).unwrap_or(path).to_string_lossy().into(),
        },
    };
    (walk.files.iter().map(input).collect(), walk.failures)
}
