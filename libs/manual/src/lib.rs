//! Lets a program write its own man pages and shell completions, so that they cannot differ from what it accepts.

use std::io::{self, Write};
use std::path::Path;
use std::{env, fs, process};

use clap::{Command, Parser};
use clap_complete::{Generator, Shell};
use clap_mangen::Man;

/// With a folder such as /usr/share, and nothing else.
const FLAG: &str = "--write-manual";
const SEE_ALSO: &str =
    ".SH \"SEE ALSO\"\nThe manual is in /usr/share/doc/wayray\\-server and /usr/share/doc/wayray\\-client.\n";

/// As [`Parser::parse`], except that `--write-manual FOLDER` writes the files and exits.
pub fn parse<T: Parser>() -> T {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let [flag, folder] = arguments.as_slice() else { return T::parse() };
    if flag != FLAG {
        return T::parse();
    }
    process::exit(match write(T::command(), Path::new(folder)) {
        Ok(()) => 0,
        Err(error) => {
            // With standard error closed there is no one left to tell.
            let _ = writeln!(io::stderr(), "cannot write the manual into {folder:?}: {error}");
            1
        }
    })
}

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

/// One for the command, and one for each verb.
fn write_pages(command: &Command, source: &str, folder: &Path) -> io::Result<()> {
    let page = Man::new(command.clone()).source(source).manual("WayRay");
    let mut text = Vec::new();
    page.render(&mut text)?;
    text.extend(SEE_ALSO.as_bytes());
    save(&folder.join(page.get_filename()), &text)?;
    command.get_subcommands().filter(|verb| !verb.is_hide_set()).try_for_each(|verb| write_pages(verb, source, folder))
}

fn save(path: &Path, text: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(path, text)
}
