# Programs that link the core without a server.

CORE_SOURCES := $(filter-out src/pg/%,$(SOURCES))
SANITIZERS = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
UNIT_OBJECTS := $(patsubst %.c,build/unit/%.o,$(CORE_SOURCES) $(wildcard test/unit/*.c))

build/unit/%.o: %.c $(INCLUDED) $(wildcard test/unit/*.h)
	@mkdir -p $(@D)
	$(CC) $(CORE_CFLAGS) -O1 -g -w $(SANITIZERS) -Isrc -c $< -o $@

build/unit-tests: $(UNIT_OBJECTS)
	$(CC) $(SANITIZERS) $^ -lm -ldl -pthread -o $@

RACE_OBJECTS := $(patsubst %.c,build/race/%.o,$(CORE_SOURCES) $(addprefix test/unit/,main.c runtime.c samples.c test_threads.c))

build/race/%.o: %.c $(INCLUDED) $(wildcard test/unit/*.h)
	@mkdir -p $(@D)
	$(CC) $(CORE_CFLAGS) -O1 -g -w -fsanitize=thread -Isrc -c $< -o $@

build/race-tests: $(RACE_OBJECTS)
	$(CC) -fsanitize=thread $^ -lm -ldl -pthread -o $@

build/lemon-flow: test/bench/lemon_flow.cpp
	@mkdir -p build
	$(CXX) -O3 -DNDEBUG $< -o $@

FUZZ_OBJECTS := $(patsubst %.c,build/fuzz/%.o,$(CORE_SOURCES) $(wildcard test/fuzz/*.c) test/unit/runtime.c)

build/fuzz/%.o: %.c $(INCLUDED) $(wildcard test/*/*.h)
	@mkdir -p $(@D)
	clang $(CORE_CFLAGS) -O1 -g $(SANITIZERS) $(if $(findstring kernels_,$<),,-fsanitize=fuzzer-no-link) -Isrc -c $< -o $@

build/fuzzer: $(FUZZ_OBJECTS)
	clang $(SANITIZERS) -fsanitize=fuzzer $^ -lm -ldl -pthread -o $@

AARCH64_OBJECTS := $(UNIT_OBJECTS:build/unit/%=build/aarch64/%)

# cblas.h is the same for every CPU, but lies in the host's own folder.
build/aarch64/%.o: %.c $(INCLUDED) $(wildcard test/unit/*.h)
	@mkdir -p $(@D)
	aarch64-linux-gnu-gcc $(CORE_CFLAGS) -O2 -Isrc -idirafter /usr/include/$(shell gcc -print-multiarch) -c $< -o $@

build/aarch64/unit-tests: $(AARCH64_OBJECTS)
	aarch64-linux-gnu-gcc $^ -lm -ldl -pthread -o $@
