//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::Error;
use crate::error::InFile;

/// Files written under hidden names, which take their real ones only when all are complete.
#[derive(Debug)]
pub struct Staging {
    folder: PathBuf,
    /// Each file's hidden path and its real one.
    files: Vec<(PathBuf, PathBuf)>,
}

impl Staging {
    /// Creates `folder` if need be.
    pub fn new(folder: &Path) -> Result<Self, Error> {
        fs::create_dir_all(folder)
            .map_err(|error| format!("cannot make this folder ({error}); choose another `out`"))
            .in_file(folder)?;
        Ok(Self { folder: folder.into(), files: Vec::new() })
    }

    /// Fails if nothing could be written to `folder`. It leaves nothing behind, so it can be asked before long work.
    pub fn check(folder: &Path) -> Result<(), Error> {
        let existing = folder.ancestors().find(|above| above.exists()).unwrap_or(Path::new("."));
        let trial = tempfile::tempfile_in(existing).map(drop);
        trial
            .map_err(|error| {
                format!("cannot make this folder or write in it ({error}); choose another `out`")
            })
            .in_file(folder)
    }

    /// Writes the file `name` in the folder.
    pub fn add(
        &mut self,
        name: impl AsRef<Path>,
        write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> Result<(), Error> {
        let (file, path) = self.create(name.as_ref(), write)?;
        file.sync_data().in_file(&path)
    }

    /// Writes a file that can be made again from the others, without waiting for the disk.
    pub fn add_derived(&mut self, name: impl AsRef<Path>, content: &str) -> Result<(), Error> {
        self.create(name.as_ref(), |writer| writer.write_all(content.as_bytes())).map(drop)
    }

    fn create(
        &mut self,
        name: &Path,
        write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> Result<(File, PathBuf), Error> {
        let path = self.folder.join(name);
        let hidden = path
            .with_file_name(format!(".{}.partial", path.file_name().unwrap_or_default().to_string_lossy()));
        if path.exists() && !path.is_file() {
            return Err(Error::new(&path, "this exists and is not a file; choose another `out`"));
        }
        self.files.push((hidden.clone(), path.clone()));
        let fill = || {
            fs::create_dir_all(path.parent().unwrap_or(&self.folder))?;
            let mut file = BufWriter::with_capacity(1 << 16, File::create(&hidden)?);
            write(&mut file)?;
            file.into_inner().map_err(io::Error::from)
        };
        Ok((fill().in_file(&path)?, path))
    }

    /// Gives the files their names, in the order they were added.
    pub fn commit(mut self) -> Result<(), Error> {
        self.files.iter().try_for_each(|(hidden, path)| fs::rename(hidden, path).in_file(path))?;
        self.files.clear();
        Ok(())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        for (hidden, _) in &self.files {
            // What cannot be removed is overwritten by the next run.
            let _ = fs::remove_file(hidden);
        }
    }
}

/// Writes one file, whole or not at all.
pub fn write_file(
    path: &Path,
    write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
) -> Result<(), Error> {
    let mut staging = Staging::new(path.parent().unwrap_or(Path::new("")))?;
    staging.add(path.file_name().ok_or("this is not a file's name").in_file(path)?, write)?;
    staging.commit()
}
