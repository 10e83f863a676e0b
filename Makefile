EXTENSION = matchmc
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" matchmc.control)
MODULE_big = matchmc

SOURCES := $(sort $(wildcard src/*/*.c src/*/*/*.c src/*/*/*/*.c))
INCLUDED := $(wildcard src/*/*.h src/*/*/*.h src/*/*/*/*.h src/*/*.inc)
OBJS = $(SOURCES:.c=.o)
DATA_built = build/matchmc--$(EXTVERSION).sql
DATA = $(wildcard sql/updates/*.sql)
EXTRA_CLEAN = build

REGRESS := $(sort $(basename $(notdir $(wildcard test/sql/*.sql))))
REGRESS_OPTS = --inputdir=test --load-extension=matchmc --encoding=UTF8 --no-locale

# Without contraction, a score has the same bits on every CPU; kernels ask for FMA by name.
# Nothing traps or reads errno; saying so changes no value, and lets loops with a choice vectorise.
CORE_CFLAGS = -std=gnu11 -ffp-contract=off -fno-math-errno -fno-trapping-math -pthread
# Assertions are for the programs of test/programs.mk.
PG_CPPFLAGS = -Isrc -DNDEBUG
PG_CFLAGS = $(CORE_CFLAGS) -O3 -fvisibility=hidden -Wno-declaration-after-statement
SHLIB_LINK = -lm -ldl -pthread

PG_CONFIG ?= pg_config
# No function here is small enough for the JIT to inline.
override with_llvm = no

# These targets install what they need, so they must work before PGXS is there.
TASKS = demo psql test test-all test-versions test-aarch64 lint format bench experiments fuzz valgrind deb dist
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifneq ($(PGXS),)
include $(PGXS)
# A server from conda-forge names a compiler that does not come with it, and that one's warnings.
ifeq ($(shell command -v $(firstword $(CC))),)
CC = cc
override CFLAGS := -Wall $(filter-out -W%,$(CFLAGS))
endif
else
all install installcheck:
	@echo "PGXS was not found: run scripts/install-packages build, or set PG_CONFIG." >&2; false
endif

$(OBJS): $(INCLUDED)
$(filter src/pg/%,$(OBJS)): build/server-headers

# Changes with PG_CONFIG, since objects for one server crash another.
build/server-headers: FORCE
	@mkdir -p build
	@echo '$(includedir_server) $(VERSION)' | cmp -s - $@ || echo '$(includedir_server) $(VERSION)' > $@

build/matchmc--$(EXTVERSION).sql: $(sort $(wildcard sql/parts/*.sql))
	@mkdir -p build
	cat $^ > $@

include test/programs.mk

# From then on, the tests refuse a change to this version's SQL; see docs/development.md.
freeze: $(DATA_built)
	! grep '^$(EXTVERSION) ' sql/frozen.txt
	echo $(EXTVERSION) $$(sha256sum < $< | cut -d' ' -f1) >> sql/frozen.txt

version:
	@echo $(EXTVERSION)

.PHONY: FORCE $(TASKS) freeze version
$(TASKS):
	@scripts/$@
