#!/bin/sh
# Runs a command, and fails if it or any process below it leaves a sanitizer's report. Reports go
# to files because a test may expect its child to fail, or may never read what the child prints.
set -eu
reports=$(mktemp -d)
trap 'rm -rf "$reports"' EXIT
chmod 1777 "$reports"

export DDSYNC_SANITIZED=1
export ASAN_OPTIONS="log_path=$reports/report:exitcode=99:detect_leaks=1"
export UBSAN_OPTIONS="log_path=$reports/report:exitcode=99:print_stacktrace=1"
status=0
"$@" || status=$?

# A process that is killed during its leak check leaves a note, which is no finding.
for report in "$reports"/*; do
    if grep -Eqs 'ERROR: |runtime error: ' "$report"; then
        cat "$report" >&2
        status=1
    fi
done
exit "$status"
