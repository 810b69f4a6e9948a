//! What PipeWire has: devices, links and a default sink.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use pipewire::core::CoreRc;
use pipewire::link::{Link, LinkState};
use pipewire::metadata::Metadata;
use pipewire::registry::{GlobalObject, Listener, RegistryRc};
use pipewire::spa::utils::dict::DictRef;
use pipewire::types::ObjectType;

use crate::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Device {
    Speaker,
    Microphone,
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Speaker { "speaker" } else { "microphone" })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Fact {
    Device(Device),
    ActiveLinkFrom(u32),
    DefaultSink,
}

struct Object {
    fact: Rc<Cell<Option<Fact>>>,
    /// A listener and its proxy, which keep the fact true.
    _watch: Box<dyn Any>,
}

pub struct Graph {
    _listener: Listener,
    objects: Rc<RefCell<HashMap<u32, Object>>>,
    _registry: RegistryRc,
}

impl Graph {
    pub fn follow(core: &CoreRc) -> Result<Self, Error> {
        let (registry, objects) = (core.get_registry_rc()?, Rc::new(RefCell::new(HashMap::new())));
        let (weak, added, removed) = (registry.downgrade(), objects.clone(), objects.clone());
        let listener = registry
            .add_listener_local()
            .global(move |global| {
                if let Some(object) = weak.upgrade().and_then(|registry| watch(&registry, global)) {
                    added.borrow_mut().insert(global.id, object);
                }
            })
            .global_remove(move |id| drop(removed.borrow_mut().remove(&id)))
            .register();
        Ok(Self { _listener: listener, objects, _registry: registry })
    }

    pub fn has(&self, device: Device) -> bool {
        self.holds(Fact::Device(device))
    }

    pub fn has_active_link_from(&self, node: u32) -> bool {
        self.holds(Fact::ActiveLinkFrom(node))
    }

    pub fn has_default_sink(&self) -> bool {
        self.holds(Fact::DefaultSink)
    }

    fn holds(&self, fact: Fact) -> bool {
        self.objects.borrow().values().any(|object| object.fact.get() == Some(fact))
    }
}

fn watch(registry: &RegistryRc, global: &GlobalObject<&DictRef>) -> Option<Object> {
    let (properties, fact) = (global.props?, Rc::new(Cell::new(None)));
    let news = fact.clone();
    let watch: Box<dyn Any> = match global.type_ {
        ObjectType::Node => {
            news.set(Some(Fact::Device(device(properties)?)));
            Box::new(())
        }
        ObjectType::Link => {
            let link: Link = registry.bind(global).ok()?;
            let listener = link.add_listener_local().info(move |info| {
                news.set(
                    matches!(info.state(), LinkState::Active).then(|| Fact::ActiveLinkFrom(info.output_node_id())),
                );
            });
            Box::new((listener.register(), link))
        }
        ObjectType::Metadata if properties.get("metadata.name") == Some("default") => {
            let metadata: Metadata = registry.bind(global).ok()?;
            let listener = metadata.add_listener_local().property(move |_, key, _, value| {
                if key == Some("default.audio.sink") {
                    news.set(value.map(|_| Fact::DefaultSink));
                }
                0
            });
            Box::new((listener.register(), metadata))
        }
        _ => return None,
    };
    Some(Object { fact, _watch: watch })
}

/// A desktop's sink on the terminal's own machine is no speaker, since sound would go round for ever. Within that
/// desktop it is one.
fn device(properties: &DictRef) -> Option<Device> {
    let path = properties.get("object.path").unwrap_or_default();
    if path.starts_with("wayray-") && std::env::var("WAYLAND_DISPLAY").as_deref() != Ok(path) {
        return None;
    }
    match properties.get("media.class")? {
        "Audio/Sink" | "Audio/Duplex" => Some(Device::Speaker),
        "Audio/Source" | "Audio/Source/Virtual" => Some(Device::Microphone),
        _ => None,
    }
}
