#!/bin/bash
# lint.sh JOBS HELICS_FOLDER COMPILER_FLAG...: every static check, on every file that git does not ignore.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
jobs=$1 helics=$2
shift 2

files() {
    git ls-files --cached --others --exclude-standard -- "$@" ':!tests/fuzz/corpus' ':!tests/fixtures'
}

tidy() {
    files '*.c' | xargs -P "$jobs" -I {} clang-tidy --quiet {} -- "$@" 2>&1 |
        sed '/^[0-9]* warnings\? generated\.$/d'
}

status=0
echo "lint: clang-format, flake8, mypy, shellcheck, folder dependencies, clang-tidy"
files '*.[ch]' | xargs clang-format --dry-run -Werror || status=1
files '*.py' | xargs flake8 || status=1
files '*.py' ':!tests' | xargs mypy --strict || status=1
files '*.sh' .ci/run | xargs shellcheck || status=1
scripts/check_folders.py || status=1
tidy "$@" -isystem "$helics/include" -idirafter library || status=1
exit "$status"
