//! Tracks what PipeWire's graph has: devices, active links and a default sink.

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

/// A kind of sound device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Device {
    /// A sink, which plays sound.
    Speaker,
    /// A source, which records sound.
    Microphone,
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Speaker => "speaker",
            Self::Microphone => "microphone",
        })
    }
}

/// A fact about the graph that one of PipeWire's objects shows.
#[derive(Clone, Copy, PartialEq)]
enum GraphFact {
    /// There is a device of this kind.
    Device(Device),
    /// Sound flows from the node with this id.
    ActiveLinkFrom(u32),
    /// A session manager has chosen a default sink.
    DefaultSink,
}

/// A node, a link or the default metadata, with what it shows at present.
struct WatchedObject {
    fact: Rc<Cell<Option<GraphFact>>>,
    /// The listener and its proxy that keep `fact` up to date. A node needs none.
    _watch: Box<dyn Any>,
}

/// The objects of PipeWire's registry that matter here, kept up to date as the event loop runs.
pub struct Graph {
    _listener: Listener,
    /// The objects, by their global id.
    objects: Rc<RefCell<HashMap<u32, WatchedObject>>>,
    _registry: RegistryRc,
}

impl Graph {
    /// Starts to track the registry of `core`.
    pub fn watch(core: &CoreRc) -> Result<Self, Error> {
        let registry = core.get_registry_rc()?;
        let objects = Rc::new(RefCell::new(HashMap::new()));
        let weak_registry = registry.downgrade();
        let objects_for_add = objects.clone();
        let objects_for_remove = objects.clone();
        let listener = registry
            .add_listener_local()
            .global(move |global| {
                if let Some(object) = weak_registry.upgrade().and_then(|registry| watch_object(&registry, global)) {
                    objects_for_add.borrow_mut().insert(global.id, object);
                }
            })
            .global_remove(move |id| {
                objects_for_remove.borrow_mut().remove(&id);
            })
            .register();
        Ok(Self { _listener: listener, objects, _registry: registry })
    }

    pub fn has(&self, device: Device) -> bool {
        self.has_fact(GraphFact::Device(device))
    }

    pub fn has_active_link_from(&self, node: u32) -> bool {
        self.has_fact(GraphFact::ActiveLinkFrom(node))
    }

    pub fn has_default_sink(&self) -> bool {
        self.has_fact(GraphFact::DefaultSink)
    }

    fn has_fact(&self, fact: GraphFact) -> bool {
        self.objects.borrow().values().any(|object| object.fact.get() == Some(fact))
    }
}

/// Starts to track a new object of the registry. Returns `None` if it does not matter here, or cannot be bound.
fn watch_object(registry: &RegistryRc, global: &GlobalObject<&DictRef>) -> Option<WatchedObject> {
    let properties = global.props?;
    let fact = Rc::new(Cell::new(None));
    let shared_fact = fact.clone();
    let watch: Box<dyn Any> = match global.type_ {
        ObjectType::Node => {
            shared_fact.set(Some(GraphFact::Device(device_kind(properties)?)));
            Box::new(())
        }
        ObjectType::Link => {
            let link: Link = registry.bind(global).ok()?;
            let listener = link.add_listener_local().info(move |info| {
                let is_active = matches!(info.state(), LinkState::Active);
                shared_fact.set(is_active.then(|| GraphFact::ActiveLinkFrom(info.output_node_id())));
            });
            Box::new((listener.register(), link))
        }
        ObjectType::Metadata if properties.get("metadata.name") == Some("default") => {
            let metadata: Metadata = registry.bind(global).ok()?;
            let listener = metadata.add_listener_local().property(move |_, key, _, value| {
                if key == Some("default.audio.sink") {
                    shared_fact.set(value.map(|_| GraphFact::DefaultSink));
                }
                0
            });
            Box::new((listener.register(), metadata))
        }
        _ => return None,
    };
    Some(WatchedObject { fact, _watch: watch })
}

/// Returns the kind of device that a node with these properties is, if it is one.
///
/// A desktop's sink on the terminal's own machine is no speaker, since sound would go round for ever. Within that
/// desktop it is one.
fn device_kind(properties: &DictRef) -> Option<Device> {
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
