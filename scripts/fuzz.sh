#!/bin/sh
# fuzz.sh FOLDER SECONDS NAME: runs one built fuzzer. What it discovers stays in FOLDER.
set -eu
folder=$1 seconds=$2 name=$3
log=$folder/$name.log
mkdir -p "$folder/found/$name"
if ! "$folder/fuzz_$name" -max_total_time="$seconds" -timeout=60 -artifact_prefix="$folder/$name-" \
    "$folder/found/$name" "tests/fuzz/corpus/$name" >"$log" 2>&1; then
    tail -n 80 "$log" >&2
    echo "fuzz_$name failed. Fix the fault, and keep the case in tests/fuzz/corpus/$name/." >&2
    exit 1
fi
echo "fuzz_$name: $(grep '^Done' "$log")"
