//! Builds the VA-API driver double in `tests/va-double`, and gives tests a device that it drives.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, thread};

use wayray_tests::Process;

/// The variable that makes the double fail after this many pictures.
pub const PICTURES: &str = "VA_DOUBLE_PICTURES";
/// The variable that limits the number of contexts that may be open at once.
pub const CONTEXTS: &str = "VA_DOUBLE_CONTEXTS";
/// The variable that makes the double return wrong pictures.
pub const GARBAGE: &str = "VA_DOUBLE_GARBAGE";
/// The variable that names the device to a test that [`with_driver_loaded`] runs.
const NODE: &str = "VA_DOUBLE_NODE";

/// The folder of the driver, which is compiled on first use.
static DRIVERS: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR"));
    let mut compiler = Command::new("sh");
    let line = r#"cc -shared -fPIC -O1 -Wall *.c $(pkg-config --cflags --libs libavcodec libavutil) -o "$0""#;
    compiler.args(["-c", line]).arg(folder.join("double_drv_video.so"));
    let ended =
        Process::spawn("cc", compiler.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("va-double"))).finish();
    assert!(ended.status.success(), "{ended:#?}");
    folder
});

/// A device with the double behind it. With no render node to open, libva is given an X display instead.
pub struct DriverDouble {
    pub node: String,
    _display: Process,
}

impl DriverDouble {
    pub fn start() -> Self {
        let arguments = "-displayfd 1 -noreset -nolisten tcp -extension GLX -screen 0 64x64x24".split(' ');
        let mut display = Process::spawn("xvfb", Command::new("Xvfb").args(arguments));
        Self { node: format!(":{}", display.read_line()), _display: display }
    }

    /// Returns the environment variables that make libva load the double.
    pub fn variables(&self) -> [(&'static str, &'static str); 2] {
        [("LIBVA_DRIVERS_PATH", DRIVERS.to_str().unwrap()), ("LIBVA_DRIVER_NAME", "double")]
    }
}

/// The double as a driver in this process, which runs no other test.
pub struct LoadedDriver {
    pub node: String,
}

impl LoadedDriver {
    /// Sets one of the variables that make the double fail.
    pub fn set_fault(&self, name: &str, value: &str) {
        // SAFETY: this process runs only this test, and the double reads the environment only while the test calls it.
        unsafe { env::set_var(name, value) }
    }

    pub fn clear_faults(&self) {
        for name in [PICTURES, CONTEXTS, GARBAGE] {
            // SAFETY: this is sound for the same reason as in `set_fault`.
            unsafe { env::remove_var(name) }
        }
    }
}

/// Runs `test` in a process of its own, whose libva loads the double. It must be the whole body of a `#[test]`.
///
/// Such a test changes its process's environment, which is unsound beside the suite's other tests: their libraries read
/// it from C.
#[track_caller]
pub fn with_driver_loaded(test: impl FnOnce(&LoadedDriver)) {
    if let Ok(node) = env::var(NODE) {
        let driver = LoadedDriver { node };
        driver.clear_faults();
        test(&driver);
        return;
    }
    let double = DriverDouble::start();
    let name = thread::current().name().unwrap().to_owned();
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", &name, "--nocapture"]).envs(double.variables()).env(NODE, &double.node);
    let ended = command.output().unwrap();
    let output = String::from_utf8_lossy(&ended.stdout);
    let errors = String::from_utf8_lossy(&ended.stderr);
    assert!(ended.status.success() && output.contains("1 passed"), "{output}{errors}");
}
