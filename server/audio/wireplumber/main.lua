alsa_monitor.enabled = false
v4l2_monitor.enabled = false
libcamera_monitor.enabled = false
-- WirePlumber ends if this finds no session bus.
default_access.properties["enable-flatpak-portal"] = false
