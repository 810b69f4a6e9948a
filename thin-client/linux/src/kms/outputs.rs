//! Finds the seat's graphics devices and their monitors, as they come and go.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::{fs, io};

use anyhow::{Context, Result, bail};
use drm::control::{Device as _, ResourceHandles, connector, crtc};
use wayray_protocol::seat::MAX_MONITORS;

use super::device::DrmDevice;
use super::head::Head;
use super::modes;
use super::seat::DeviceSeat;
use crate::settings::Settings;

pub fn has_any_device() -> bool {
    let Ok(entries) = fs::read_dir("/dev/dri") else { return false };
    entries.flatten().any(|entry| is_primary_node(&entry.file_name()))
}

/// Returns whether a name is like `card0`, which is the kind of node that can set modes.
fn is_primary_node(name: &OsStr) -> bool {
    name.to_str().and_then(|name| name.strip_prefix("card")).is_some_and(|number| number.parse::<u32>().is_ok())
}

/// Opens devices and makes a head for each monitor. Its descriptor is readable when [`Self::take_changes`] is needed.
pub struct OutputScanner {
    seat: Rc<DeviceSeat>,
    udev_monitor: udev::MonitorSocket,
    /// The open devices by their path in sysfs, which tells one from another that takes its number.
    devices: BTreeMap<PathBuf, Arc<DrmDevice>>,
    /// The last error of the last scan that came from a want of rights.
    permission_error: Option<anyhow::Error>,
    /// The scale from the settings, in 120ths.
    scale: Option<u32>,
    /// The connectors' names from the settings, from the left.
    order: Vec<String>,
}

impl OutputScanner {
    pub fn new(seat: Rc<DeviceSeat>, settings: &Settings) -> Result<Self> {
        let udev_monitor = udev::MonitorBuilder::new().and_then(|builder| builder.match_subsystem("drm")?.listen());
        Ok(Self {
            seat,
            udev_monitor: udev_monitor.context("cannot listen to udev")?,
            devices: BTreeMap::new(),
            permission_error: None,
            scale: settings.scale,
            order: settings.monitors.clone(),
        })
    }

    /// Reads udev's waiting events, and returns whether there were any.
    pub fn take_changes(&self) -> bool {
        self.udev_monitor.iter().count() > 0
    }

    /// Returns an error if the last scan lit nothing for want of rights, which waiting cannot fix.
    pub fn check_access(&mut self) -> Result<()> {
        let Some(error) = self.permission_error.take() else { return Ok(()) };
        bail!("{error:#}; start it from a text console with logind or seatd running, and with no desktop in front")
    }

    /// Lights every monitor that is plugged in, and leaves those alone that are lit already.
    pub fn scan(&mut self, heads: &mut Vec<Head>) {
        self.permission_error = None;
        if let Err(error) = self.update_devices() {
            tracing::warn!("cannot list the graphics cards: {error}");
        }
        heads.retain(|head| self.devices.values().any(|device| Arc::ptr_eq(device, &head.device)));
        for device in self.devices.clone().values() {
            // A device that only computes has no monitors to ask about.
            if let Ok(resources) = device.resource_handles() {
                self.scan_device(device, &resources, heads);
            }
        }
        if !heads.is_empty() {
            self.permission_error = None;
        }
        heads.sort_by_key(|head| {
            let named = self.order.iter().position(|name| name.eq_ignore_ascii_case(&head.name));
            let device = self.devices.values().position(|device| Arc::ptr_eq(device, &head.device));
            (named.unwrap_or(usize::MAX), device, u32::from(head.connector))
        });
    }

    /// Opens the seat's devices that have come, and releases those that have gone.
    fn update_devices(&mut self) -> io::Result<()> {
        let mut enumerator = udev::Enumerator::new()?;
        enumerator.match_subsystem("drm")?;
        let seat = self.seat.name();
        let is_ours = |device: &udev::Device| {
            is_primary_node(device.sysname())
                && device.property_value("ID_SEAT").unwrap_or("seat0".as_ref()) == seat.as_str()
        };
        let paths = |device: udev::Device| Some((device.syspath().to_owned(), device.devnode()?.to_owned()));
        let present: BTreeMap<_, _> = enumerator.scan_devices()?.filter(is_ours).filter_map(paths).collect();
        for (_, device) in self.devices.extract_if(.., |syspath, _| !present.contains_key(syspath)) {
            self.seat.release_device(&*device);
        }
        for (syspath, node) in present {
            if !self.devices.contains_key(&syspath) {
                self.open(syspath, &node);
            }
        }
        Ok(())
    }

    fn open(&mut self, syspath: PathBuf, node: &Path) {
        match self.seat.open_device(node) {
            Ok(descriptor) => _ = self.devices.insert(syspath, Arc::new(DrmDevice(descriptor))),
            Err(error) => self.report_error(error, format!("cannot open {}", node.display())),
        }
    }

    fn report_error(&mut self, error: io::Error, context: String) {
        let is_denied = error.kind() == io::ErrorKind::PermissionDenied;
        let error = anyhow::Error::new(error).context(context);
        tracing::warn!("{error:#}");
        if is_denied {
            self.permission_error = Some(error);
        }
    }

    fn scan_device(&mut self, device: &Arc<DrmDevice>, resources: &ResourceHandles, heads: &mut Vec<Head>) {
        let connectors = resources.connectors().iter().filter_map(|&handle| device.get_connector(handle, true).ok());
        let plugged: Vec<_> = connectors.filter(|one| one.state() == connector::State::Connected).collect();
        let is_here = |head: &Head| Arc::ptr_eq(&head.device, device);
        heads.retain_mut(|head| {
            let connector = plugged.iter().find(|one| one.handle() == head.connector);
            let is_same = connector.is_some_and(|one| modes::ranked(one.modes()).first() == Some(&head.preferred_mode));
            !is_here(head) || (is_same && head.set_mode().is_ok())
        });
        let is_free = |heads: &[Head], crtc: crtc::Handle| !heads.iter().any(|head| is_here(head) && head.crtc == crtc);
        // What the console has lit would hold clocks and bandwidth that ours may need.
        for &crtc in resources.crtcs().iter().filter(|&&crtc| is_free(heads, crtc)) {
            let _ = device.set_crtc(crtc, None, (0, 0), &[], None);
        }
        for connector in &plugged {
            let is_lit = heads.iter().any(|head| is_here(head) && head.connector == connector.handle());
            let encoders = connector.encoders().iter().filter_map(|&encoder| device.get_encoder(encoder).ok());
            let mut crtcs = encoders.flat_map(|encoder| resources.filter_crtcs(encoder.possible_crtcs()));
            if let Some(crtc) = crtcs.find(|&crtc| is_free(heads, crtc))
                && !is_lit
                && heads.len() < MAX_MONITORS
                && let Some(head) = self.enable(device, connector, crtc)
            {
                heads.push(head);
            }
        }
    }

    /// Lights a monitor in the best of its modes that works.
    fn enable(&mut self, device: &Arc<DrmDevice>, connector: &connector::Info, crtc: crtc::Handle) -> Option<Head> {
        let ranked = modes::ranked(connector.modes());
        for mode in &ranked {
            let monitor = modes::monitor(mode, connector.size(), self.scale);
            match Head::enable(device, connector, crtc, ranked[0], *mode, monitor) {
                Ok(head) => {
                    tracing::info!("{} shows {}x{}", head.name, monitor.width, monitor.height);
                    return Some(head);
                }
                Err(error) => self.report_error(error, format!("cannot show {}x{}", monitor.width, monitor.height)),
            }
            if self.permission_error.is_some() {
                break;
            }
        }
        None
    }
}

impl AsFd for OutputScanner {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.udev_monitor.as_fd()
    }
}
