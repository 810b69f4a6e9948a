# make run      install what is missing, build, and open a desktop
# make test     the same set-up, then every test
# make lint     formatting and clippy
# make build    the programs, in target/release (PROFILE=dev: target/debug)

PROFILE ?= release
CARGO ?= cargo
TARGET := $(or $(CARGO_TARGET_DIR),target)
PROGRAMS := $(TARGET)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))

# Debian 12 and 13, one package a line.
PACKAGES += fonts-dejavu-core
PACKAGES += foot
PACKAGES += gcc
PACKAGES += libavcodec-dev
PACKAGES += libavformat-dev
PACKAGES += libavutil-dev
PACKAGES += libc6-dev
PACKAGES += libclang-dev
PACKAGES += libpixman-1-dev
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
PACKAGES += pkg-config
PACKAGES += xkb-data

TEST_PACKAGES += faketime
TEST_PACKAGES += ffmpeg
TEST_PACKAGES += grim
TEST_PACKAGES += mpv
TEST_PACKAGES += openbox
TEST_PACKAGES += x11-xkb-utils
TEST_PACKAGES += xdotool
TEST_PACKAGES += xvfb

.PHONY: build run test lint deps test-deps
.NOTPARALLEL:

build: deps
	$(CARGO) build --workspace --locked --profile $(PROFILE)

run: build
	@deploy/run-local "$(PROGRAMS)" "$(TARGET)/run"

test: test-deps
	$(CARGO) build --workspace --locked
	$(CARGO) test --workspace --locked --no-fail-fast

lint: deps
	$(CARGO) fmt --all --check
	$(CARGO) clippy --workspace --locked --all-targets -- -D warnings

deps:
	@deploy/install-packages $(PACKAGES)

test-deps:
	@deploy/install-packages $(PACKAGES) $(TEST_PACKAGES)
