BUILD ?= build
CFLAGS ?= -O2 -g
PYTHON ?= /usr/bin/python3

# Fused multiply-adds would round differently from one engine or machine to the next.
DDS_CFLAGS := -std=c11 -D_GNU_SOURCE -I. -ffp-contract=off -fno-math-errno -fopenmp-simd \
              -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla $(WERROR)
NODE_LIBS := -lzmq -lm -pthread
COORDINATOR_LIBS := -llapacke -lopenblas -lyaml -ljson-c -lexpat -lcgraph $(NODE_LIBS)

sources = $(sort $(shell find $(1) -name '*.c' ! -name main.c 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))
ASSETS := $(sort $(wildcard configs/*.yaml coordinator/report/assets/*))
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(shell find tests/unit -name 'test_*.c' | sort))
NODE_ARCHIVES := $(BUILD)/libnode.a $(BUILD)/libddsync.a
ARCHIVES := $(BUILD)/libcoordinator.a $(NODE_ARCHIVES)

.PHONY: all unit e2e clean
.SECONDARY:
all: $(BUILD)/ddsync $(BUILD)/ddsync-agent $(BUILD)/ddsync-exosystem

$(BUILD)/ddsync: $(BUILD)/obj/coordinator/cli/main.o $(ARCHIVES)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(COORDINATOR_LIBS)
$(BUILD)/ddsync-agent: $(BUILD)/obj/agents/main.o $(NODE_ARCHIVES)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(NODE_LIBS)
$(BUILD)/ddsync-exosystem: $(BUILD)/obj/exosystem/main.o $(NODE_ARCHIVES)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(NODE_LIBS)

$(BUILD)/libddsync.a: $(call objects,common control)
$(BUILD)/libnode.a: $(call objects,proto agents exosystem)
$(BUILD)/libcoordinator.a: $(call objects,coordinator) $(BUILD)/obj/assets.o
$(BUILD)/libtesting.a: $(call objects,tests/support)
$(BUILD)/%.a:
	@rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(DDS_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<
$(BUILD)/obj/assets.o: $(ASSETS) scripts/embed.sh
	@mkdir -p $(@D)
	scripts/embed.sh $(ASSETS) | $(CC) $(DDS_CFLAGS) $(CFLAGS) -c -o $@ -x c -

$(BUILD)/tests/unit/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libtesting.a $(ARCHIVES)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lcmocka $(COORDINATOR_LIBS)

unit: $(UNIT_TESTS)
	@for test in $^; do $$test || exit 1; done
e2e: all
	DDSYNC_BUILD=$(abspath $(BUILD)) $(PYTHON) -m pytest -q tests/e2e
clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
