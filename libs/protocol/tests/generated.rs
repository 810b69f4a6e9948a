//! Checks that `src/generated.rs` is what prost makes of `wire/wayray.proto`. `make proto` runs this to write it again.
//!
//! The generated file is committed, so that building this crate needs neither protoc nor the generator.

use std::path::Path;
use std::{env, fs, io};

const SERDE: &str = "#[derive(serde::Serialize, serde::Deserialize)]";
/// The messages that are also JSON on the Tab link.
const JSON_MESSAGES: &str = "Button Cursor CursorImage Empty Input Key Keyboard Locks Monitor Monitors Motion Offer \
                             PointerConstraint Relative Scroll Touch Window Windows";
/// The messages that hold secrets or keystrokes. Each has a `Debug` of its own, which leaves those out.
const SECRET_MESSAGES: [&str; 5] = [".wayray.Card", ".wayray.HandOver", ".wayray.Hello", ".wayray.Key", ".wayray.View"];

fn generate(source: &Path, output: &Path) -> io::Result<String> {
    let mut config = prost_build::Config::new();
    config.out_dir(output).skip_debug(SECRET_MESSAGES).bytes([".wayray.Frame", ".wayray.Datagram"]);

    // A path that starts with a dot also matches all that is nested in it, so these paths have none.
    for name in JSON_MESSAGES.split_whitespace() {
        config.message_attribute(format!("wayray.{name}"), SERDE);
    }
    for name in ["wayray.Cursor.look", "wayray.Input.event", "wayray.Format"] {
        config.enum_attribute(name, SERDE).enum_attribute(name, r#"#[serde(rename_all = "snake_case")]"#);
    }
    for name in ["wayray.Keyboard", "wayray.Offer"] {
        config.message_attribute(name, "#[serde(default)]");
    }
    config.field_attribute("wayray.Cursor.hold", r#"#[serde(default, skip_serializing_if = "Option::is_none")]"#);
    config.field_attribute("wayray.CursorImage.pixels", r#"#[serde(with = "hex")]"#);
    // prost derives no `Eq` for a message that has a list of messages.
    for name in ["wayray.Monitors", "wayray.Windows"] {
        config.message_attribute(name, "#[derive(Eq)]");
    }

    config.compile_protos(&[source.join("wayray.proto")], &[source])?;
    fs::read_to_string(output.join("wayray.rs"))
}

#[test]
fn the_rust_types_match_the_proto_file() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let output = tempfile::tempdir().unwrap();
    let generated = generate(&root.join("wire"), output.path()).unwrap();
    let committed = root.join("src/generated.rs");
    if env::var_os("WAYRAY_WRITE_PROTO").is_some() {
        fs::write(&committed, &generated).unwrap();
    }
    assert!(fs::read_to_string(committed).unwrap() == generated, "src/generated.rs is out of date; run `make proto`");
}
