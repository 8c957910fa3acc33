# Every target sets up what it needs in .venv. None needs ROS to be installed.
PYTHON ?= python3
# One more than the cores, up to four, since the node tests mostly wait.
WORKERS ?= $(shell [ "$$(nproc)" -ge 3 ] && echo 4 || expr "$$(nproc)" + 1)
# `make test WHEELS=jazzy` uses ROS 2 Jazzy in place of Kilted, in .venv-jazzy.
WHEELS ?= kilted
SUFFIX := $(filter-out -kilted,-$(WHEELS))
VENV ?= .venv$(SUFFIX)
BIN := $(VENV)/bin
OLDEST ?= .venv-oldest
OFFLINE_TESTS := test/cli test/recordings/bags $(addprefix test/recordings/test_,nmea_logs.py safe_outputs.py) \
	test/recordings/test_plain_pgm.py --ignore test/cli/test_probe_command.py \
	test/evaluation/page/test_report_in_browser.py::test_the_plan_pans_zooms_and_takes_clicks

ifeq ($(filter kilted jazzy,$(WHEELS)),)
$(error WHEELS must be kilted or jazzy)
endif

# A sourced ROS, or another environment's wheels, must not leak into this one.
unexport PYTHONPATH AMENT_PREFIX_PATH RMW_IMPLEMENTATION ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1
export PIP_DISABLE_PIP_VERSION_CHECK := 1

.PHONY: demo test oldest lint
.NOTPARALLEL:

demo: $(VENV)/.ros
	$(BIN)/python -m indoor_loc.ros.demo

test: $(VENV)/.tf2_msgs
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal $(ARGS)

# The offline commands on the oldest libraries that rosdep gives, with no ROS.
oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/python -m pytest -q --disable-warnings -p no:cacheprovider $(OFFLINE_TESTS) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.ros $(VENV)/.dev: $(VENV)/.%: setup.py | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[$*$(SUFFIX)]'
	@touch $@

$(VENV)/.tf2_msgs: $(VENV)/.dev $(wildcard test/tf2_build/*.* test/tf2_build/interfaces/*/*/*)
	@if command -v cmake >/dev/null && command -v c++ >/dev/null; then \
		echo "Generating the messages that the wheels lack, once" && bash test/tf2_build/build.sh $(VENV) && touch $@; \
	else echo "The TF, Nav2 and Crazyflie tests need CMake and a C++ compiler, and will be skipped"; fi

# PYENV_VERSION lets pyenv's shim find a Python that is installed but not selected.
$(OLDEST)/.installed: test/oldest_requirements.txt
	PYENV_VERSION=3.10 python3.10 -m venv --clear $(OLDEST) 2>/dev/null || python3.11 -m venv --clear $(OLDEST) || \
		{ echo "The oldest libraries need Python 3.10 or 3.11"; exit 1; }
	$(OLDEST)/bin/python -m pip install --quiet --no-compile --requirement $<
	@touch $@
