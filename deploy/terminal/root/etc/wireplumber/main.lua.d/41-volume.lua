-- For WirePlumber 0.4. The volume is set on the desktop, so the hardware passes everything.
device_defaults.properties["default-volume"] = 1.0
