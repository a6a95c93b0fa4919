PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SPATIALECO := $(BIN)/spatialeco
JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)

SPECS := $(sort $(wildcard configs/*.yaml)) $(sort $(shell find experiments -name '*.yaml'))
SWEEPS := $(shell grep -l '^sweep:' /dev/null $(SPECS))
QUICK := $(shell awk 'FNR == 1 && /^. regression: quick/ {print FILENAME}' /dev/null $(SPECS))

# configs/a.yaml is analysed into outputs/a/, and experiments/b/c.yaml into outputs/b/c/.
folder = $(addprefix outputs/,$(basename $(patsubst configs/%,%,$(patsubst experiments/%,%,$1))))
result = $(call folder,$1)$(if $(filter $1,$(SWEEPS)),,.h5)

# Results depend on the code and the maps by content, since a file's time can go backwards.
SOURCES := $(sort $(shell find spatialeco configs experiments -type f ! -name '*.yaml' \
	! -name '*.pyc' ! -path 'experiments/benchmarks/*' 2>/dev/null))
CODE := outputs/.code-$(firstword $(shell cat /dev/null $(SOURCES) | cksum))
TOOLS := $(CODE) $(VENV)/.installed $(wildcard $(addprefix $(VENV)/lib/*/site-packages/, \
	numpy-*-info scipy-*-info numba-*-info))

# When Make runs several recipes at once, each keeps to one processor.
ONE_CPU = $(if $(filter-out -j1,$(filter -j%,$(MAKEFLAGS))),--jobs 1)
# An interrupted run goes on, but whatever other code computed is done again.
RUN = $(SPATIALECO) run --resume --force --same-code --prune $(if $(ONE_CPU),--jobs 1 --threads 1)
SUBMAKE := --no-print-directory --keep-going
PARALLEL = $(SUBMAKE) $(if $(filter output-sync,$(.FEATURES)),--output-sync) \
	$(if $(findstring jobserver,$(MAKEFLAGS)),,-j$(JOBS))

.PHONY: run sweep test regression reproduce lint bench kills missing

run: outputs/savill_1d_pde.h5
	$(SPATIALECO) analyze $<

sweep: $(VENV)/.installed
	$(if $(SPEC),,$(error name the spec, as in: make sweep SPEC=experiments/savill/dispersal_cost.yaml))
	$(SPATIALECO) run --same-code $(SPEC) -o $(OUT) $(ARGS)
	$(SPATIALECO) analyze $(OUT)
sweep: OUT = $(call folder,$(if $(filter $(SPEC),$(SPECS)),$(SPEC),$(notdir $(SPEC))))

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto

regression: $(TOOLS)
	@$(MAKE) $(PARALLEL) $(addsuffix /.checked,$(call folder,$(QUICK)))
	@echo "all $(words $(QUICK)) quick experiments passed"

# Sweeps go one at a time, each on all processors, and then the single runs side by side.
# The table comes last whatever fails, and decides the exit status.
reproduce: $(TOOLS)
	-@$(if $(SWEEPS),$(MAKE) $(SUBMAKE) $(addsuffix /.analysed,$(call folder,$(SWEEPS))))
	-@$(MAKE) $(PARALLEL) $(TOOLS) $(addsuffix /.analysed,$(call folder,$(filter-out $(SWEEPS),$(SPECS))))
	@$(SPATIALECO) overview -o outputs $(call folder,$(SPECS))

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-bench
	$(BIN)/python -m experiments.benchmarks $(SUITES)

kills: $(VENV)/.installed-dev
	$(BIN)/python -m tests.kills

# A result appears whole or not at all, so an interrupted Make need not delete it.
.PRECIOUS: outputs/%.h5

outputs/%.h5: configs/%.yaml $(TOOLS)
	$(RUN) $< -o $@

outputs/%.h5: experiments/%.yaml $(TOOLS)
	$(RUN) $< -o $@

# The stamps of one spec. They are stale, too, if its result or summary was replaced or deleted since.
# The detour in the path keeps the pattern rules from running the spec a second time.
stored = $(if $(filter $1,$(SWEEPS)),$(addprefix $(call folder,$1)/,sweep.json runs), \
	spatialeco/../$(call result,$1))
define stamps
$(call folder,$1)/.checked: ANALYSIS := --check --no-figures
$(call folder,$1)/.checked $(call folder,$1)/.analysed: $1 $(TOOLS) \
		$(foreach file,$(call stored,$1) $(call folder,$1)/summary.json,$(or $(wildcard $(file)),missing))
	@rm -f $$@ $$(@D)/summary.json
	$$(RUN) $1 -o $(call result,$1)
	$(SPATIALECO) analyze $(call result,$1) $$(ANALYSIS) $$(ONE_CPU)
	@touch $$@
endef
$(foreach spec,$(SPECS),$(eval $(call stamps,$(spec))))

$(CODE):
	@mkdir -p outputs && rm -f outputs/.code-* && touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.installed
