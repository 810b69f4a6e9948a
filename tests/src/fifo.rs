//! Named pipes between a test and the programs that it runs.

use std::fmt;
use std::fs::File;
use std::io::{Read, Write};
use std::path::PathBuf;

use rustix::fs::{CWD, Mode, mkfifoat};

use crate::process::first_readable;

/// A named pipe, through which a program reports its progress to a test. It displays as its path.
pub struct Fifo {
    path: PathBuf,
    /// The pipe, open for both reading and writing so that neither side blocks on opening it or sees its end.
    file: File,
}

impl Fifo {
    pub fn new(path: PathBuf) -> Self {
        mkfifoat(CWD, &path, Mode::RUSR | Mode::WUSR).unwrap();
        Self { file: File::options().read(true).write(true).open(&path).unwrap(), path }
    }

    /// Waits for the next line, and returns it without its newline.
    #[track_caller]
    pub fn read_line(&self) -> String {
        let mut line = Vec::new();
        let mut byte = [0];
        loop {
            assert!(first_readable(&[&self.file]).is_some(), "no line came through {self}");
            (&self.file).read_exact(&mut byte).unwrap();
            match byte {
                [b'\n'] => return String::from_utf8(line).unwrap(),
                [byte] => line.push(byte),
            }
        }
    }

    pub fn write_line(&self, line: &str) {
        (&self.file).write_all(format!("{line}\n").as_bytes()).unwrap();
    }
}

impl fmt::Display for Fifo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}
