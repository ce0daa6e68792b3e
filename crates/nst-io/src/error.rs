//! Errors that name the file, the line and the cure.

use std::fmt;
use std::path::{Path, PathBuf};

/// Something wrong with a file.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}{problem}", .path.display())]
pub struct Error {
    path: PathBuf,
    problem: Problem,
}

impl Error {
    pub(crate) fn new(path: &Path, problem: impl Into<Problem>) -> Self {
        Self { path: path.into(), problem: problem.into() }
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line, from 1, if one is at fault.
    pub fn line(&self) -> Option<u64> {
        self.problem.line
    }
}

/// An error that does not yet know its file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Problem {
    pub(crate) line: Option<u64>,
    pub(crate) message: String,
    /// The fault is the machine's, such as a full disk, so going on to other files would not help.
    pub(crate) fatal: bool,
}

impl Problem {
    pub(crate) fn at(line: u64, message: impl Into<String>) -> Self {
        Self { line: Some(line), message: message.into(), fatal: false }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(formatter, ", line {line}: {}", self.message),
            None => write!(formatter, ": {}", self.message),
        }
    }
}

impl From<String> for Problem {
    fn from(message: String) -> Self {
        Self { line: None, message, fatal: false }
    }
}

impl From<&str> for Problem {
    fn from(message: &str) -> Self {
        message.to_owned().into()
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::{InvalidData, InvalidInput, NotFound, StorageFull, UnexpectedEof};
        match error.kind() {
            NotFound => "no such file or folder; check the path".into(),
            StorageFull => "the disk is full; free some space and run again with `resume`".into(),
            UnexpectedEof | InvalidData | InvalidInput => {
                format!("the file is damaged or cut short ({error}); fetch it again").into()
            }
            _ => error.to_string().into(),
        }
    }
}

/// Attaches a file's name to a failure.
pub(crate) trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T, Error>;
}

impl<T, E: Into<Problem>> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Result<T, Error> {
        self.map_err(|problem| Error::new(path, problem))
    }
}

/// A cell's text, short and printable enough for a message.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let mut short: String = text.chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect();
    if text.chars().count() > 40 {
        short.push('…');
    }
    short
}
