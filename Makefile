# PYTHON may name the interpreter. Otherwise it is the first on the PATH that is new enough.
PYTHON ?=
VENV ?= .venv
BIN := $(VENV)/bin
SPATIALECO := $(BIN)/spatialeco
JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)

OLDEST := 3.11
NEW_ENOUGH := sys.exit(sys.version_info < tuple(map(int, "$(OLDEST)".split("."))))
# Set if the environment is absent, too old, half made, or has lost its interpreter (status 127).
UNUSABLE := $(filter 1 127,$(shell $(BIN)/python -c 'import sys, pip; $(NEW_ENOUGH)' \
	>/dev/null 2>&1; echo $$?))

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
TOOLS := $(CODE) $(VENV)/.installed $(if $(UNUSABLE),,$(wildcard \
	$(addprefix $(VENV)/lib/*/site-packages/,numpy-*-info scipy-*-info numba-*-info)))

# When Make runs several recipes at once, each keeps to one processor.
ONE_CPU = $(if $(filter-out -j1,$(filter -j%,$(MAKEFLAGS))),--jobs 1)
# An interrupted run goes on, but whatever other code computed is done again.
RUN = $(SPATIALECO) run --resume --force --same-code --prune $(if $(ONE_CPU),--jobs 1 --threads 1)
SUBMAKE := --no-print-directory --keep-going
PARALLEL = $(SUBMAKE) $(if $(filter output-sync,$(.FEATURES)),--output-sync) \
	$(if $(findstring jobserver,$(MAKEFLAGS)),,-j$(JOBS))

.PHONY: run sweep test regression reproduce lint bench kills random-models gallery missing environment

run: outputs/savill_1d_pde.h5
	$(SPATIALECO) analyze $< --brief

sweep: $(VENV)/.installed
	$(if $(SPEC),,$(error name the spec, as in: make sweep SPEC=experiments/savill/dispersal_cost.yaml))
	$(SPATIALECO) run --same-code $(SPEC) -o $(OUT) $(ARGS)
	$(SPATIALECO) analyze $(OUT)
sweep: OUT = $(call folder,$(if $(filter $(SPEC),$(SPECS)),$(SPEC),$(notdir $(SPEC))))

# Each worker has a processor, so threads of BLAS would only wait for one another.
test: $(VENV)/.installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto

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

# PICTURES may name the examples whose pictures are to be made again; by default all.
gallery: $(VENV)/.installed
	$(BIN)/python docs/gallery.py $(PICTURES)

kills: $(VENV)/.installed-dev
	$(BIN)/python -m tests.kills $(KILLS)

random-models: $(VENV)/.installed-dev
	$(BIN)/python -m tests.random_models $(MODELS)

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

# Only .venv is Make's own to delete. Another environment may hold the user's packages.
environment:
	@set -f; IFS=:; found=; \
	for name in $(or $(PYTHON),python3 python3.13 python3.12 python3.11 python3.14 python); do \
		for folder in "" $$PATH; do \
			if [ -z "$$found" ] && [ "$$folder" != "$(abspath $(BIN))" ] && \
				"$${folder:+$$folder/}$$name" -c 'import sys, ensurepip; $(NEW_ENOUGH)' >/dev/null 2>&1; \
			then found="$${folder:+$$folder/}$$name"; fi; \
		done; \
	done; \
	if [ -z "$$found" ]; then \
		echo "spatialeco needs Python $(OLDEST) or later, with venv (on Debian, python3-venv)," \
			"and $(if $(PYTHON),$(PYTHON) is not that,the PATH has none)." \
			"Install or load one, or name it: make PYTHON=/path/to/python3" >&2; \
		exit 1; \
	fi; \
	if [ "$(VENV)" = .venv ]; then rm -rf .venv; \
	elif [ -e "$(VENV)/pyvenv.cfg" ]; then \
		echo "$(VENV) is unusable, and is kept as $(VENV:/=).old-$$$$"; mv "$(VENV)" "$(VENV:/=).old-$$$$"; \
	elif [ -e "$(BIN)/python" ]; then \
		echo "$(BIN)/python is not Python $(OLDEST) or later with pip; choose another VENV" >&2; exit 1; \
	fi; \
	echo "$$found -m venv $(VENV)"; "$$found" -m venv "$(VENV)"

# pip leaves an editable package uncompiled, and where Python may not write bytecode it stays so.
BYTECODE = -@$(BIN)/python -m compileall -q spatialeco

$(VENV)/.installed: pyproject.toml $(if $(UNUSABLE),environment)
	$(BIN)/python -m pip install --quiet --editable .
	$(BYTECODE)
	touch $@

$(VENV)/.installed-%: pyproject.toml $(if $(UNUSABLE),environment)
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	$(BYTECODE)
	touch $@ $(VENV)/.installed
