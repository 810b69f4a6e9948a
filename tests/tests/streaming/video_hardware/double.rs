use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{LazyLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use wayray_tests::Process;

pub const PICTURES: &str = "VA_DOUBLE_PICTURES";
pub const CONTEXTS: &str = "VA_DOUBLE_CONTEXTS";
pub const GARBAGE: &str = "VA_DOUBLE_GARBAGE";

/// Every test here holds this: for writing if it changes this process's environment.
static ENVIRONMENT: RwLock<()> = RwLock::new(());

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
pub struct Double<Lock> {
    pub node: String,
    _display: Process,
    _lock: Lock,
}

impl<Lock> Double<Lock> {
    fn start(lock: Lock) -> Self {
        let arguments = "-displayfd 1 -noreset -nolisten tcp -extension GLX -screen 0 64x64x24".split(' ');
        let mut display = Process::spawn("xvfb", Command::new("Xvfb").args(arguments));
        Self { node: format!(":{}", display.read_line()), _display: display, _lock: lock }
    }

    pub fn variables(&self) -> [(&'static str, &'static str); 2] {
        [("LIBVA_DRIVERS_PATH", DRIVERS.to_str().unwrap()), ("LIBVA_DRIVER_NAME", "double")]
    }
}

impl Double<RwLockReadGuard<'static, ()>> {
    pub fn for_programs() -> Self {
        Self::start(ENVIRONMENT.read().unwrap_or_else(PoisonError::into_inner))
    }
}

pub type InProcess = Double<RwLockWriteGuard<'static, ()>>;

impl InProcess {
    pub fn in_process() -> Self {
        let double = Self::start(ENVIRONMENT.write().unwrap_or_else(PoisonError::into_inner));
        double.variables().into_iter().for_each(|(name, value)| double.set(name, value));
        double.heal();
        double
    }

    pub fn set(&self, name: &str, value: &str) {
        // SAFETY: the lock keeps out every other test, and no other thread reads the environment from C.
        unsafe { std::env::set_var(name, value) }
    }

    pub fn heal(&self) {
        // SAFETY: as in `set`.
        [PICTURES, CONTEXTS, GARBAGE].into_iter().for_each(|name| unsafe { std::env::remove_var(name) });
    }
}
