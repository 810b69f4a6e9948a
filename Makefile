# `make help` lists the targets: it prints each line that starts with ##@, and each comment that starts with ##.

PROFILE ?= release
CARGO ?= cargo
TARGET := $(or $(CARGO_TARGET_DIR),target)
PROGRAMS = $(TARGET)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
TOOLS := $(TARGET)/tools
LINTERS := $(TARGET)/linters/bin
RESULTS := $(TARGET)/bench

CANOE := 0.5.1
CARGO_DENY := 0.19.0
CARGO_FUZZ := 0.13.2
RELEASES ?= bookworm trixie
PEERS := tigervnc tigervnc-exact wayvnc xrdp xpra

# A single-user desktop and its terminal need no greeter and no directory.
RUN_PROGRAMS := wayray-audio wayray-client wayray-gateway wayray-server wayray-session wayray-wm wayrayctl
CLIPPY = $(CARGO) clippy --workspace --locked --features wayray-tests/conformance,wayray-fuzz/targets

PYTHON_SOURCES = $(wildcard bench/*.py examples/*.py examples/*/*.py) bench/glass/glass bench/glass/check
PYTHON_SOURCES += $(wildcard deploy/terminal/*.py) deploy/terminal/wayray-terminal-image
PYTHON_SOURCES += $(wildcard tests/package/*.py) tests/package/run
PYTHON_SOURCES += tests/conformance/judge.py

# Installs the packages in the sections $(1) of deploy/packages.txt.
install = @packages=$$(deploy/list-packages $(1)) && deploy/install-packages $$packages
UNPACK_QEMU = /usr/bin/python3 -B deploy/terminal/packages.py $(TOOLS)/qemu $$(deploy/list-packages qemu-unpacked)
# Debian 12 has promtool in the package of the server.
PROMTOOL = $$(apt-cache show promtool 2>/dev/null | grep -q ^Package: && echo promtool || echo prometheus)

AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo)
ASK_FOR_ROOT = [ "$$(id -u)" = 0 ] || sudo -n true 2>/dev/null || sudo -v \
	|| { echo "The multi-user tests need root: run this as root, or as a user with sudo" >&2; exit 1; }

# Builds the programs and the tests that the options $(1) choose, and asks for root before any of them runs.
define prepare_tests
	$(CARGO) build --locked
	$(CARGO) test --locked $(1) --no-run
	@$(ASK_FOR_ROOT)
endef

# Runs the benchmark $(1), which stands on the multi-user fixture, against $(PROGRAMS).
define site_benchmark
	$(CARGO) test --locked --bench $(1) --no-run
	@$(ASK_FOR_ROOT)
	WAYRAY_BIN="$(abspath $(PROGRAMS))" $(CARGO) test --locked --bench $(1)
endef

.DEFAULT_GOAL := build
.NOTPARALLEL:
# Every target that `make help` lists is a command, and not a file.
.PHONY: $(shell sed -n 's/^\([a-z-]*\):.* \x23\x23 .*/\1/p' Makefile)

##@ Build and run

run: PROFILE = quick
run: deps ## Install what is missing, build, and open a desktop (PROFILE=release: fully optimised)
	$(CARGO) build --locked --profile $(PROFILE) $(RUN_PROGRAMS:%=--package %)
	@deploy/run-local "$(PROGRAMS)" "$(TARGET)/run"

build: deps ## Build every program, in target/release (PROFILE=dev: in target/debug)
	$(CARGO) build --locked --profile $(PROFILE)

deps: ## Install the packages that building and running need
	$(call install,build)

deb: export COMPRESSION = $(if $(filter dev,$(PROFILE)),-Zgzip -z1)
deb: build ## Make the Debian packages, in target/debian
	$(call install,deb)
	deploy/debian/build $(PROGRAMS) $(TARGET)/debian

terminal-image: build ## Make the image for a PC, in target/terminal (OPTIONS="--fingerprint SHA256 --layout de")
	$(call install,terminal-image)
	strip $(PROGRAMS)/wayray-client -o $(TARGET)/stripped-client
	deploy/terminal/wayray-terminal-image $(TARGET)/terminal --client $(TARGET)/stripped-client \
		--cache $(TARGET)/terminal-cache $(OPTIONS)

proto: deps ## Write the wire's Rust types again, after a change to wayray.proto
	WAYRAY_WRITE_PROTO=1 $(CARGO) test --locked --package wayray-protocol --test generated

help: ## List the targets
	@awk -F ':.* ## ' '/^##@ / { print gap substr($$0, 5); gap = "\n" } \
		/^[a-z-]+:.* ## / { printf "  %-16s %s\n", $$1, $$2 }' Makefile
	@printf '\nA target with * needs root or sudo.\n'

##@ What CI runs

# Tests spend a third of their time waiting, so more of them run than there are cores.
test: export RUST_TEST_THREADS ?= $(shell expr $$(nproc) + 2)
test: test-deps ## * Install what is missing, build, and run all tests but the slow ones
	$(call prepare_tests)
	$(CARGO) test --locked --no-fail-fast

test-deps: ## Install the packages that the tests need
	$(call install,build test)
	@deploy/unpack-packages "$(TOOLS)" $$(deploy/list-packages test-unpacked) $(PROMTOOL)

lint: lint-rust lint-wasm lint-crates lint-python ## Run each of the linters below

# `--all-targets` leaves out the slow suites, which have `test = false`, even if they are named beside it.
lint-rust: deps ## Run rustfmt, and clippy on every target
	$(CARGO) fmt --all --check
	$(CLIPPY) --all-targets -- -D warnings
	$(CLIPPY) --test '*' -- -D warnings

lint-wasm: ## Check that the terminal core compiles for WebAssembly
	$(call install,lint-wasm)
	deploy/wasm-cargo $(TOOLS) check --locked --package wayray-client-core --target wasm32-unknown-unknown \
		--target-dir $(TARGET)/wasm

lint-crates: $(TOOLS)/cargo-deny/bin/cargo-deny ## Check the licences and bans of deny.toml
	$(TOOLS)/cargo-deny/bin/cargo-deny --locked check --hide-inclusion-graph bans licenses sources

lint-python: $(LINTERS)/mypy ## Run ruff and mypy
	$(LINTERS)/ruff check --no-cache
	$(LINTERS)/ruff format --no-cache --check
	$(LINTERS)/mypy --strict --scripts-are-modules --cache-dir $(TARGET)/linters/cache $(PYTHON_SOURCES)

##@ Slow tests

test-large: test-deps ## Try an 8K monitor, and copies of 64 MiB
	$(CARGO) build --locked
	$(CARGO) test --locked --test streaming --test terminal -- --ignored --test-threads 1

test-apps: test-deps ## * Use browsers, LibreOffice and each toolkit (ONLY=firefox)
	$(call install,test-apps)
	$(call prepare_tests,--test apps)
	$(CARGO) test --locked --test apps -- --test-threads 2 $(ONLY)

test-group: test-deps ## * Run three servers on etcd, in network namespaces
	$(call prepare_tests,--test group)
	$(CARGO) test --locked --test group

test-river: test-deps $(TOOLS)/share/canoe ## Run canoe, a window manager for river, from the crate registry
	$(CARGO) build --locked
	$(CARGO) test --locked --test canoe

test-appliance: test-deps ## * Boot the terminal image in QEMU (ONLY=stick)
	$(call install,terminal-image)
	$(UNPACK_QEMU)
	$(call prepare_tests,--test appliance)
	$(CARGO) test --locked --test appliance -- --test-threads 1 $(ONLY)

check-deb: deb ## Run lintian on the Debian packages
	$(call install,check-deb)
	lintian --allow-root --fail-on error,warning $(TARGET)/debian/*.deb

test-package: check-deb ## * Use the Debian packages in QEMU, with systemd and logind
	$(call install,test-package)
	$(UNPACK_QEMU)
	$(AS_ROOT) tests/package/run $(TARGET)/debian $(PROGRAMS)/wayray-client $(TOOLS)/qemu/files $(TARGET)/guest

# KEEP=1 goes on in the trees of the last run.
test-fresh: ## * Start from nothing in new Debian trees (RELEASES="bookworm trixie" STEPS="run test install deb")
	$(call install,test-fresh)
	set -e; for release in $(RELEASES); do \
		$(if $(KEEP),,$(AS_ROOT) rm -rf $(TARGET)/fresh/$$release;) \
		$(AS_ROOT) tests/fresh/enter $$release $(TARGET)/fresh/$$release "$$(rustc --print sysroot)" \
			tests/fresh/check $(PROFILE) $(STEPS); \
	done

soak: test-deps ## * Inject faults among users at work (FAULTS=1000 SEED=1)
	$(call prepare_tests,--test robustness)
	SOAK_FAULTS=$(or $(FAULTS),1000) SOAK_SEED=$(or $(SEED),1) \
		$(CARGO) test --locked --test robustness -- soak --nocapture

conformance: export WAYRAY_BIN = $(abspath $(TARGET)/debug)
conformance: ## Run the Wayland conformance suite, wlcs, against the compositor
	$(call install,build conformance)
	$(CARGO) build --locked --bin wayray-session --example wlcs --features wayray-tests/conformance
	tests/conformance/judge.py $(TARGET)/debug/examples/libwlcs.so $(TARGET)/conformance '$(or $(ONLY),*)'

# LTO drops symbols that the counters of coverage need.
fuzz: export CARGO_PROFILE_RELEASE_LTO = false
# Stable Rust has no sanitizers, and the parsers have no unsafe code for one to watch.
fuzz: deps $(TOOLS)/bin/cargo-fuzz ## Run each parser under libFuzzer (SECONDS=300 ONLY="wire tab")
	$(call install,fuzz)
	$(TOOLS)/bin/cargo-fuzz build --fuzz-dir tests/fuzz --sanitizer none --features engine --target-dir $(TARGET)/fuzz
	tests/fuzz/run $(TARGET)/fuzz $(or $(SECONDS),300) $(ONLY)

coverage: test-deps ## * Report the lines that the tests reach, in target/coverage (ONLY=wayray-protocol)
	@$(if $(ONLY),,$(ASK_FOR_ROOT))
	tests/coverage $(TARGET) $(ONLY)

##@ Benchmarks, for a quiet machine

bench: export WAYRAY_BIN = $(PROGRAMS)
bench: build ## * Compare WayRay with other remote desktops, in 15 minutes
	mkdir -p $(RESULTS)
	bench/glass/glass wayray $(PEERS) --json $(RESULTS)/lan.json
	for link in wan lossy; do \
		bench/glass/glass wayray $(PEERS) --link $$link --workloads type,scroll,video --json $(RESULTS)/$$link.json; \
	done
	bench/report.py $(RESULTS)/performance.svg $(RESULTS)/lan.json $(RESULTS)/wan.json $(RESULTS)/lossy.json > $(RESULTS)/tables.md
	bench/glass/check $(RESULTS)/lan.json $(RESULTS)/wan.json $(RESULTS)/lossy.json

bench-login: test-deps build ## * Time a card and a password, up to the desktop
	$(call site_benchmark,login_time)

bench-desktops: test-deps build ## * Measure the memory and CPU of each further desktop, up to two 4K monitors
	$(call site_benchmark,desktops)

bench-load: test-deps build ## * Run 10 and 100 desktops at work, in 8 GB
	$(call site_benchmark,load)

bench-directory: test-deps build ## Time a group's directory with 100,000 sessions on etcd
	WAYRAY_BIN="$(abspath $(PROGRAMS))" $(CARGO) test --locked --bench directory

bench-sound: export WAYRAY_BIN = $(abspath $(PROGRAMS))
bench-sound: test-deps build ## Measure the delay of sound, and its gaps under scrolling and loss
	$(CARGO) test --locked --bench sound_delay

bench-wm: build ## Time the IPC barrier, and a re-layout of 50 windows
	$(PROGRAMS)/wayray-bench-wm $(PROGRAMS)

microbench: deps ## Time the codec's hot loops
	$(CARGO) bench --locked -p wayray-codec -p wayray-h264

# The tools below are built or fetched once, into the target folder.

$(LINTERS)/mypy:
	$(call install,lint-python)
	/usr/bin/python3 -m venv $(TARGET)/linters
	$(LINTERS)/pip install --quiet ruff==0.17.8 mypy==2.5.0

# Compiling it takes minutes, so conda-forge's build is used where micromamba is at hand.
$(TOOLS)/cargo-deny/bin/cargo-deny:
	micromamba create --quiet --yes --prefix "$(abspath $(TOOLS))/cargo-deny" --override-channels \
		--channel conda-forge cargo-deny=$(CARGO_DENY) 2>/dev/null \
		|| $(CARGO) install --locked --debug --root $(TOOLS)/cargo-deny cargo-deny@$(CARGO_DENY)

$(TOOLS)/bin/cargo-fuzz:
	$(CARGO) install --locked --debug --root $(TOOLS) cargo-fuzz@$(CARGO_FUZZ)

# The folder holds the protocols' XML as canoe's crate has it.
$(TOOLS)/share/canoe:
	$(call install,test-river)
	$(CARGO) install --locked --debug --root $(TOOLS) canoe@$(CANOE)
	mkdir -p $(@D)
	set -- "$${CARGO_HOME:-$$HOME/.cargo}"/registry/src/*/canoe-$(CANOE)/protocol; cp -r "$$1" $@
