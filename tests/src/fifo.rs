use std::fmt;
use std::fs::File;
use std::io::{Read, Write};
use std::path::PathBuf;

use rustix::fs::{CWD, Mode, mkfifoat};

use crate::process::first_readable;

/// A named pipe, by which a program in the desktop tells a test that it has got somewhere. It prints as its path.
pub struct Fifo {
    path: PathBuf,
    /// Open both ways, so that neither side waits for the other or sees an end.
    file: File,
}

impl Fifo {
    pub fn new(path: PathBuf) -> Self {
        mkfifoat(CWD, &path, Mode::RUSR | Mode::WUSR).unwrap();
        Self { file: File::options().read(true).write(true).open(&path).unwrap(), path }
    }

    #[track_caller]
    pub fn read_line(&self) -> String {
        let (mut line, mut byte) = (Vec::new(), [0]);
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
