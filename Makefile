# make run      install what is missing, build, and open a desktop
# make test     the same set-up, then every test
# make test-apps    browsers, LibreOffice and each toolkit in use (ONLY=firefox): needs root or sudo
# make test-appliance    the terminal image, booted in QEMU: needs root or sudo
# make terminal-image    that image, in target/terminal (OPTIONS="--fingerprint SHA256 --layout de")
# make test-large    the tests that are too slow for that: 8K, and copies of 64 MiB
# make test-group    three servers on etcd, in network namespaces: needs root or sudo
# make soak     1,000 faults among users at work (FAULTS=1000 SEED=1): needs root or sudo
# make deb      the Debian packages, in target/debian
# make test-package    those packages under lintian, and in QEMU with systemd and logind: needs root or sudo
# make test-fresh    run, test, cargo install and the packages in new Debian 12 and 13 trees: needs root or sudo
# make test-river    canoe, a window manager for river, from the crate registry
# make lint     formatting, clippy, ruff and mypy
# make fuzz     each parser under libFuzzer for five minutes (SECONDS=30 ONLY="wire tab")
# make coverage    the lines that the tests reach, as HTML in target/coverage (ONLY=wayray-protocol)
# make conformance    the Wayland conformance suite, wlcs, against the compositor
# make bench    WayRay beside other remote desktops: needs root, a quiet machine and 15 minutes
# make bench-login    from a card or a password to the desktop: needs root or sudo
# make bench-desktops    memory and CPU of each further desktop, up to two 4K monitors: needs root or sudo
# make bench-load    10 and 100 desktops at work: needs root or sudo, and 8 GB
# make bench-directory    a group's directory with 100,000 sessions on etcd
# make bench-sound    from a program to the terminal's sink: delay, and gaps under scrolling and loss
# make bench-wm    the IPC barrier, and a re-layout of 50 windows
# make microbench    the hot loops
# make build    the programs, in target/release (PROFILE=dev: target/debug)

PROFILE ?= release
CARGO ?= cargo
TARGET := $(or $(CARGO_TARGET_DIR),target)
PROGRAMS := $(TARGET)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))

# Debian 12 and 13, one package a line.
PACKAGES += dbus-daemon
PACKAGES += fonts-dejavu-core
PACKAGES += foot
PACKAGES += fuzzel
PACKAGES += gcc
PACKAGES += libavcodec-dev
PACKAGES += libavformat-dev
PACKAGES += libavutil-dev
PACKAGES += libc6-dev
PACKAGES += libclang-dev
PACKAGES += libinput-dev
PACKAGES += libopus-dev
PACKAGES += libpam0g-dev
PACKAGES += libpcsclite-dev
PACKAGES += libpipewire-0.3-dev
PACKAGES += libpixman-1-dev
PACKAGES += libprotobuf-dev
PACKAGES += librsvg2-common
PACKAGES += libseat-dev
PACKAGES += libudev-dev
PACKAGES += libva-dev
PACKAGES += libwayland-dev
PACKAGES += libx11-6
PACKAGES += libx11-data
PACKAGES += libx11-xcb1
PACKAGES += libxcb1
PACKAGES += libxcursor1
PACKAGES += libxi6
PACKAGES += libxkbcommon-dev
PACKAGES += libxkbcommon-x11-dev
PACKAGES += libxrandr2
PACKAGES += pipewire
PACKAGES += pipewire-pulse
PACKAGES += pkg-config
PACKAGES += protobuf-compiler
PACKAGES += pulseaudio-utils
PACKAGES += waybar
PACKAGES += wireplumber
PACKAGES += xkb-data
PACKAGES += xwayland

TEST_PACKAGES += dbus-bin
TEST_PACKAGES += dnsmasq-base
TEST_PACKAGES += faketime
TEST_PACKAGES += ffmpeg
TEST_PACKAGES += grim
TEST_PACKAGES += iproute2
TEST_PACKAGES += libegl1
TEST_PACKAGES += libgl1-mesa-dri
TEST_PACKAGES += libgles2
TEST_PACKAGES += libpam-oath
TEST_PACKAGES += mpv
TEST_PACKAGES += openbox
TEST_PACKAGES += openssl
TEST_PACKAGES += pcscd
TEST_PACKAGES += python3-dbus
TEST_PACKAGES += python3-i3ipc
TEST_PACKAGES += sway
TEST_PACKAGES += swaybg
TEST_PACKAGES += swayidle
TEST_PACKAGES += wayland-utils
TEST_PACKAGES += wl-clipboard
TEST_PACKAGES += wtype
TEST_PACKAGES += x11-utils
TEST_PACKAGES += x11-xkb-utils
TEST_PACKAGES += x11-xserver-utils
TEST_PACKAGES += xclip
TEST_PACKAGES += xdotool
TEST_PACKAGES += xserver-xorg-video-dummy
TEST_PACKAGES += xterm
TEST_PACKAGES += xvfb

APP_PACKAGES += adwaita-icon-theme
APP_PACKAGES += chromium
APP_PACKAGES += featherpad
APP_PACKAGES += firefox-esr
APP_PACKAGES += gnome-text-editor
APP_PACKAGES += libreoffice-gtk3
APP_PACKAGES += libreoffice-writer
APP_PACKAGES += mousepad
# FeatherPad is of Qt 5 on Debian 12, and of Qt 6 on Debian 13.
APP_PACKAGES += qt6-wayland
APP_PACKAGES += qtwayland5

# Multi-user tests run as root, in namespaces of their own.
ASK_FOR_ROOT = [ "$$(id -u)" = 0 ] || sudo -n true 2>/dev/null || sudo -v \
	|| { echo "The multi-user tests need root: run this as root, or as a user with sudo" >&2; exit 1; }

AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo)
RELEASES ?= bookworm trixie

LINT_PACKAGES += python3-venv
LINTERS := $(TARGET)/linters/bin
PYTHON_SOURCES = $(wildcard bench/*.py examples/*.py examples/*/*.py) bench/glass/glass bench/glass/check
PYTHON_SOURCES += $(wildcard deploy/terminal/*.py) deploy/terminal/wayray-terminal-image
PYTHON_SOURCES += $(wildcard tests/package/*.py) tests/package/run
PYTHON_SOURCES += tests/conformance/judge.py
PEERS := tigervnc tigervnc-exact wayvnc xrdp xpra
CANOE := 0.5.1
CARGO_FUZZ := 0.13.2
RESULTS := $(TARGET)/bench

# Only unpacked: installed, the first takes over the console and the second lets the network insert cards.
TEST_TOOLS := greetd vsmartcard-vpcd
# Debian 12 has it in the package of the server.
PROMTOOL = $$(apt-cache show promtool 2>/dev/null | grep -q ^Package: && echo promtool || echo prometheus)
# Only unpacked, since installing them may remove a newer QEMU's tools.
QEMU_PACKAGES := qemu-system-x86 qemu-system-common qemu-system-data seabios ipxe-qemu ovmf
# Only unpacked, since the first would start a service.
TEST_TOOLS += etcd-server etcd-client

.PHONY: test-group bench-directory
.PHONY: deb check-deb test-package test-fresh
.PHONY: terminal-image test-appliance
.PHONY: bench bench-desktops bench-load bench-sound bench-wm bench-login microbench build run test lint deps test-deps
.PHONY: conformance
.NOTPARALLEL:

build: deps
	$(CARGO) build --workspace --locked --profile $(PROFILE)

run: build
	@deploy/run-local "$(PROGRAMS)" "$(TARGET)/run"

# Tests spend a third of their time waiting, so more of them run than there are cores.
test: export RUST_TEST_THREADS ?= $(shell expr $$(nproc) + 2)
test: test-deps
	$(CARGO) build --workspace --locked
	$(CARGO) test --workspace --locked --no-run
	@$(ASK_FOR_ROOT)
	$(CARGO) test --workspace --locked --no-fail-fast

.PHONY: test-large
test-large: test-deps
	$(CARGO) build --workspace --locked
	$(CARGO) test --workspace --locked --test clipboard --test desk --test window_x11 -- --ignored --test-threads 1

.PHONY: test-apps
test-apps: test-deps
	@deploy/install-packages $(APP_PACKAGES)
	$(CARGO) build --workspace --locked
	$(CARGO) test --workspace --locked --test daily_work --no-run
	@$(ASK_FOR_ROOT)
	$(CARGO) test --workspace --locked --test daily_work -- --test-threads 2 $(ONLY)

terminal-image: build
	@deploy/install-packages binutils python3
	strip $(PROGRAMS)/wayray-client -o $(TARGET)/stripped-client
	deploy/terminal/wayray-terminal-image $(TARGET)/terminal --client $(TARGET)/stripped-client \
		--cache $(TARGET)/terminal-cache $(OPTIONS)

test-appliance: test-deps
	@deploy/install-packages binutils python3
	/usr/bin/python3 -B deploy/terminal/packages.py $(TARGET)/tools/qemu $(QEMU_PACKAGES)
	$(CARGO) build --workspace --locked
	$(CARGO) test --workspace --locked --test appliance --no-run
	@$(ASK_FOR_ROOT)
	$(CARGO) test --workspace --locked --test appliance -- --test-threads 1 $(ONLY)

test-group: test-deps
	$(CARGO) build --workspace --locked
	$(CARGO) test --workspace --locked --test group --no-run
	@$(ASK_FOR_ROOT)
	$(CARGO) test --workspace --locked --test group

.PHONY: soak
soak: test-deps
	$(CARGO) build --workspace --locked
	$(CARGO) test --workspace --locked --test faults --no-run
	@$(ASK_FOR_ROOT)
	SOAK_FAULTS=$(or $(FAULTS),1000) SOAK_SEED=$(or $(SEED),1) \
		$(CARGO) test --workspace --locked --test faults -- soak --nocapture

bench-directory: test-deps build
	WAYRAY_BIN="$(abspath $(PROGRAMS))" $(CARGO) test --workspace --locked --bench directory

deb: export COMPRESSION = $(if $(filter dev,$(PROFILE)),-Zgzip -z1)
deb: build
	@deploy/install-packages build-essential debhelper help2man python3
	deploy/debian/build $(PROGRAMS) $(TARGET)/debian

check-deb: deb
	@deploy/install-packages lintian
	lintian --allow-root --fail-on error,warning $(TARGET)/debian/*.deb

test-package: check-deb
	@deploy/install-packages e2fsprogs iproute2 mmdebstrap
	/usr/bin/python3 -B deploy/terminal/packages.py $(TARGET)/tools/qemu $(QEMU_PACKAGES)
	$(AS_ROOT) tests/package/run $(TARGET)/debian $(PROGRAMS)/wayray-client $(TARGET)/tools/qemu/files $(TARGET)/guest

# KEEP=1 goes on in the trees of the last run. STEPS chooses among run, test, install and deb.
test-fresh:
	@deploy/install-packages mmdebstrap
	set -e; for release in $(RELEASES); do \
		$(if $(KEEP),,$(AS_ROOT) rm -rf $(TARGET)/fresh/$$release;) \
		$(AS_ROOT) tests/fresh/enter $$release $(TARGET)/fresh/$$release "$$(rustc --print sysroot)" \
			tests/fresh/check $(PROFILE) $(STEPS); \
	done

conformance: export WAYRAY_BIN = $(abspath $(TARGET)/debug)
conformance:
	@deploy/install-packages $(PACKAGES) python3 wlcs
	$(CARGO) build --workspace --locked --bin wayray-session --example wlcs --features wayray-tests/conformance
	tests/conformance/judge.py $(TARGET)/debug/examples/libwlcs.so $(TARGET)/conformance '$(or $(ONLY),*)'

.PHONY: test-river
test-river: test-deps $(TARGET)/tools/share/canoe
	$(CARGO) build --workspace --locked
	$(CARGO) test --workspace --locked --test canoe

# The folder holds the protocols' XML as canoe's crate has it.
$(TARGET)/tools/share/canoe:
	@deploy/install-packages libfontconfig-dev libfreetype-dev
	$(CARGO) install --locked --debug --root $(TARGET)/tools canoe@$(CANOE)
	mkdir -p $(@D)
	set -- "$${CARGO_HOME:-$$HOME/.cargo}"/registry/src/*/canoe-$(CANOE)/protocol; cp -r "$$1" $@

.PHONY: fuzz coverage
# LTO drops symbols that the counters of coverage need.
fuzz: export CARGO_PROFILE_RELEASE_LTO = false
# Stable Rust has no sanitizers, and the parsers have no unsafe code for one to watch.
fuzz: deps $(TARGET)/tools/bin/cargo-fuzz
	@deploy/install-packages g++
	$(TARGET)/tools/bin/cargo-fuzz build --fuzz-dir tests/fuzz --sanitizer none --features engine --target-dir $(TARGET)/fuzz
	tests/fuzz/run $(TARGET)/fuzz $(or $(SECONDS),300) $(ONLY)

$(TARGET)/tools/bin/cargo-fuzz:
	$(CARGO) install --locked --debug --root $(TARGET)/tools cargo-fuzz@$(CARGO_FUZZ)

coverage: test-deps
	@$(if $(ONLY),,$(ASK_FOR_ROOT))
	tests/coverage $(TARGET) $(ONLY)

lint: deps $(LINTERS)/mypy
	$(CARGO) fmt --all --check
	$(CARGO) clippy --workspace --locked --all-targets --features wayray-tests/conformance,wayray-fuzz/targets \
		-- -D warnings
	$(LINTERS)/ruff check --no-cache
	$(LINTERS)/ruff format --no-cache --check
	$(LINTERS)/mypy --strict --scripts-are-modules --cache-dir $(TARGET)/linters/cache $(PYTHON_SOURCES)

$(LINTERS)/mypy:
	@deploy/install-packages $(LINT_PACKAGES)
	/usr/bin/python3 -m venv $(TARGET)/linters
	$(LINTERS)/pip install --quiet ruff==0.17.8 mypy==2.5.0

bench: export WAYRAY_BIN = $(PROGRAMS)
bench: build
	mkdir -p $(RESULTS)
	bench/glass/glass wayray $(PEERS) --json $(RESULTS)/lan.json
	for link in wan lossy; do \
		bench/glass/glass wayray $(PEERS) --link $$link --workloads type,scroll,video --json $(RESULTS)/$$link.json; \
	done
	bench/report.py $(RESULTS)/performance.svg $(RESULTS)/lan.json $(RESULTS)/wan.json $(RESULTS)/lossy.json > $(RESULTS)/tables.md
	bench/glass/check $(RESULTS)/lan.json $(RESULTS)/wan.json $(RESULTS)/lossy.json

# Runs the benchmark $(1), which stands on the multi-user fixture, against $(PROGRAMS).
define SITE_BENCHMARK
	$(CARGO) test --workspace --locked --bench $(1) --no-run
	@$(ASK_FOR_ROOT)
	WAYRAY_BIN="$(abspath $(PROGRAMS))" $(CARGO) test --workspace --locked --bench $(1)
endef

bench-login: test-deps build
	$(call SITE_BENCHMARK,login_time)

bench-load: test-deps build
	$(call SITE_BENCHMARK,load)

bench-desktops: test-deps build
	$(call SITE_BENCHMARK,desktops)

bench-wm: build
	$(PROGRAMS)/wayray-bench-wm $(PROGRAMS)

bench-sound: export WAYRAY_BIN = $(abspath $(PROGRAMS))
bench-sound: test-deps build
	$(CARGO) test --workspace --locked --bench sound_delay

microbench: deps
	$(CARGO) bench --locked -p wayray-codec -p wayray-h264

deps:
	@deploy/install-packages $(PACKAGES)

test-deps:
	@deploy/install-packages $(PACKAGES) $(TEST_PACKAGES)
	@deploy/unpack-packages "$(TARGET)/tools" $(TEST_TOOLS) $(PROMTOOL)
