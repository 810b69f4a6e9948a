<?xml version="1.0" encoding="UTF-8"?>
<protocol name="wayray_layout_v1">
  <copyright>SPDX-License-Identifier: MIT OR Apache-2.0</copyright>

  <interface name="wayray_layout_v1" version="1">
    <description summary="change the terminal's keyboard layout">
      Offered to greeters and kiosk programs. A layout chosen by a greeter
      stays with the terminal, and so applies to the desktop that follows.

      The layout in use is the active one in wl_keyboard's keymap, which also
      holds its name.
    </description>

    <request name="destroy" type="destructor">
      <description summary="destroy the object">The layout stays as it is.</description>
    </request>

    <request name="choose">
      <description summary="use another layout">
        The arguments are XKB names. On success every wl_keyboard gets the new
        keymap. Names that do not compile change nothing.
      </description>
      <arg name="layout" type="string" summary="such as de, or us,ru"/>
      <arg name="variant" type="string" summary="such as nodeadkeys; may be empty"/>
      <arg name="options" type="string" summary="such as grp:alt_shift_toggle; may be empty"/>
    </request>
  </interface>
</protocol>
