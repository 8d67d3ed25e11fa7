# Short names for what CMake and tools/ do. Each target first installs the packages that it lacks.
BUILD ?= build
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
PREFIX ?= /usr/local

configure = cmake -S . -B $(BUILD) --log-level=NOTICE $(CMAKE_FLAGS)
compile = cmake --build $(BUILD) --parallel $(JOBS)
with_env = $(BUILD)/tests/with-env

MAKEFLAGS += --no-print-directory
.NOTPARALLEL:
.PHONY: all demo test lint docs pin bench soak fuzz install package clean harness

all:
	@tools/setup build
	$(configure)
	$(compile) --target marquee

demo: all
	@tools/demo $(BUILD)/marquee

# Twice as many tests as cores, because most of them wait more than they compute.
test:
	@tools/setup build harness package test node
	$(configure) -DMARQUEE_TESTS=ON
	$(compile)
	cd $(BUILD) && ctest --parallel $$((2 * $(JOBS))) --output-on-failure --no-tests=error $(CTEST_FLAGS)

lint: harness
	@tools/setup lint node
	tools/lint $(BUILD)

docs: all
	tools/docs/run $(BUILD)

pin: harness
	cd $(BUILD) && MARQUEE_PIN=1 ctest --output-on-failure --no-tests=error -R '^released/'

bench: harness
	$(compile) --target benchmarks
	$(with_env) lua5.4 tests/bench/run.lua

soak: harness
	$(compile) --target lua_runner
	$(with_env) lua5.4 tests/soak/long.lua

fuzz:
	@tools/setup build harness fuzz
	tests/fuzz/run.sh $(FUZZ_SECONDS)

install: all
	cmake --install $(BUILD) --prefix $(PREFIX)

package: all
	@tools/setup package
	cd $(BUILD) && cpack

clean:
	rm -rf $(BUILD) $(BUILD)-sanitize $(BUILD)-fuzz

harness:
	@tools/setup build harness
	$(configure) -DMARQUEE_TESTS=ON
	$(compile) --target marquee
