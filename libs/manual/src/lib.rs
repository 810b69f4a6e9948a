//! Lets a program write its own man pages and shell completions, so that they cannot differ from what it accepts.

#![warn(missing_docs)]

use std::io::{self, Write};
use std::path::Path;
use std::{env, fs, process};

use clap::{Command, Parser};
use clap_complete::{Generator, Shell};
use clap_mangen::Man;

/// The flag that writes the files. It takes a folder such as /usr/share, and there must be no other argument.
const FLAG: &str = "--write-manual";
const SEE_ALSO: &str =
    ".SH \"SEE ALSO\"\nThe manual is in /usr/share/doc/wayray\\-server and /usr/share/doc/wayray\\-client.\n";

/// Parses the command line as [`Parser::parse`] does, except that `--write-manual FOLDER` writes the man pages and
/// shell completions and exits.
pub fn parse<T: Parser>() -> T {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let [flag, folder] = arguments.as_slice() else { return T::parse() };
    if flag != FLAG {
        return T::parse();
    }
    process::exit(match write(T::command(), Path::new(folder)) {
        Ok(()) => 0,
        Err(error) => {
            // With standard error closed there is nowhere left to report the error.
            let _ = writeln!(io::stderr(), "cannot write the manual into {folder:?}: {error}");
            1
        }
    })
}

/// Writes the shell completions and the man pages of `command` beneath the folder `share`.
fn write(command: Command, share: &Path) -> io::Result<()> {
    let name = command.get_name().to_owned();
    let source = format!("WayRay {}", env!("CARGO_PKG_VERSION"));
    let mut command = command.bin_name(&name).disable_help_subcommand(true);
    command.build();
    for (shell, file) in [
        (Shell::Bash, format!("bash-completion/completions/{name}")),
        (Shell::Zsh, format!("zsh/vendor-completions/_{name}")),
        (Shell::Fish, format!("fish/vendor_completions.d/{name}.fish")),
    ] {
        let mut text = Vec::new();
        shell.generate(&command, &mut text);
        save(&share.join(file), &text)?;
    }
    write_pages(&command, &source, &share.join("man/man1"))
}

/// Writes one man page for `command`, and one for each of its subcommands that is not hidden.
fn write_pages(command: &Command, source: &str, folder: &Path) -> io::Result<()> {
    let page = Man::new(command.clone()).source(source).manual("WayRay");
    let mut text = Vec::new();
    page.render(&mut text)?;
    text.extend(SEE_ALSO.as_bytes());
    save(&folder.join(page.get_filename()), &text)?;
    for subcommand in command.get_subcommands() {
        if !subcommand.is_hide_set() {
            write_pages(subcommand, source, folder)?;
        }
    }
    Ok(())
}

/// Writes a file, and makes its folder if that is missing.
fn save(path: &Path, text: &[u8]) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    fs::write(path, text)
}
