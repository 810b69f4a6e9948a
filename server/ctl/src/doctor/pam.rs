//! Checks that the PAM service has its stages, and that every file and module that it names exists.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

const FOLDERS: [&str; 2] = ["/etc/pam.d", "/usr/lib/pam.d"];
const STAGES: [&str; 3] = ["auth", "account", "session"];
const MAX_DEPTH: usize = 16;

/// Returns a line that says the service is complete, or an error that says what it lacks.
pub fn check_service(service: &str) -> Result<String> {
    let mut stages = BTreeSet::new();
    let path = collect_stages(service, None, 0, &mut stages)?;
    for stage in STAGES {
        ensure!(stages.contains(stage), "{path:?} has no {stage} stage; add `@include common-{stage}`");
    }
    Ok(format!("{path:?} has every stage, and its modules are installed"))
}

/// Adds the stages of the PAM file `name` to `stages`, following its includes, and returns the file's path. For a file
/// reached by `include` or `substack`, `only` is the one stage that counts.
fn collect_stages(name: &str, only: Option<&str>, depth: usize, stages: &mut BTreeSet<String>) -> Result<PathBuf> {
    let found = FOLDERS.iter().map(|folder| Path::new(folder).join(name)).find(|path| path.is_file());
    let path = found.with_context(|| format!("/etc/pam.d/{} is missing; restore it", name.escape_debug()))?;
    ensure!(depth < MAX_DEPTH, "{path:?} includes itself; remove that line");
    let text = String::from_utf8_lossy(&fs::read(&path).with_context(|| format!("cannot read {path:?}"))?).into_owned();
    ensure!(
        !text.contains(['\r', '\0', '\u{feff}']),
        "{path:?} was saved for Windows; save it as UTF-8 with LF endings"
    );
    for line in text.replace("\\\n", " ").lines().filter_map(|line| line.split('#').next()) {
        let Some((stage, rest)) = line.trim().split_once(char::is_whitespace) else { continue };
        let stage = stage.to_lowercase();
        let rest = rest.trim_start();
        if stage == "@include" {
            collect_stages(rest, only, depth + 1, stages)?;
            continue;
        }
        // A dash says that the module may be absent.
        if stage.starts_with('-') || only.is_some_and(|only| only != stage) {
            continue;
        }
        let end =
            if rest.starts_with('[') { rest.find(']').map(|end| end + 1) } else { rest.find(char::is_whitespace) };
        let (control, rest) = rest.split_at(end.unwrap_or(rest.len()));
        let module = rest.split_whitespace().next().with_context(|| format!("{path:?} names no module in {line:?}"))?;
        if ["include", "substack"].iter().any(|word| control.eq_ignore_ascii_case(word)) {
            collect_stages(module, Some(&stage), depth + 1, stages)?;
        } else {
            let is_needed = !control.eq_ignore_ascii_case("optional");
            ensure!(!is_needed || is_installed(module), "{path:?} needs {module:?}; install it, or remove that line");
            stages.insert(stage);
        }
    }
    Ok(path)
}

fn is_installed(module: &str) -> bool {
    let roots = ["/lib", "/lib64", "/usr/lib"].map(PathBuf::from);
    let subfolders =
        roots.iter().filter_map(|root| fs::read_dir(root).ok()).flatten().flatten().map(|entry| entry.path());
    subfolders.chain(roots.clone()).any(|folder| folder.join("security").join(module).is_file())
}
