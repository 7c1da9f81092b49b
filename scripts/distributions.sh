#!/bin/sh
# distributions.sh [RELEASE...]: builds the working tree with -Werror, and runs the example and the
# unit tests, in a container of each Debian release. Without a release it tries Debian 11, 13 and
# sid, and goes on if sid cannot be installed. The images stay, so a second run only builds.
set -eu
cd "$(dirname "$0")/.."
optional=
[ $# -gt 0 ] || { set -- bullseye trixie sid && optional=sid; }
name=ddsync-distributions-$$
trap 'docker rm -f "$name" >/dev/null 2>&1' EXIT
trap 'exit 130' INT TERM

# Makes the image ddsync-build:RELEASE, which has the packages.
prepare() {
    base=$(scripts/base-image.sh "$1") || return
    context=$(mktemp -d)
    cp --parents packaging/packages.txt scripts/packages.sh "$context"
    cat >"$context/Dockerfile" <<END
FROM $base
WORKDIR /source
COPY . .
RUN scripts/packages.sh install build unit
END
    status=0
    log=$(docker build --force-rm -t "ddsync-build:$1" "$context" 2>&1) || status=$?
    [ "$status" = 0 ] || printf '%s\n' "$log" | tail -n 30 >&2
    rm -r "$context"
    return "$status"
}

try() {
    # shellcheck disable=SC2016 # The container's shell expands it.
    git ls-files -z --cached --others --exclude-standard |
        tar -c --null --ignore-failed-read -T - |
        docker run -i --rm --init --name "$name" "ddsync-build:$1" sh -euc '
            tar -x
            echo "$(gcc --version | head -n 1), $(getconf GNU_LIBC_VERSION)"
            export WERROR=-Werror CFLAGS=-O2
            make -s -k -j"$(nproc)" test-programs
            make -s demo
            make -s -k unit replay >unit.log 2>&1 ||
                { grep -Ev "^\[( +(RUN|OK|PASSED) +|=+)\]" unit.log; exit 1; }
            echo "$(grep -c "^\[ *OK \]" unit.log) unit tests passed."'
}

summary='' failed=''
for release; do
    echo "=== Debian $release"
    if ! prepare "$release"; then
        outcome="not tested, since it could not be installed"
        [ "$release" = "$optional" ] || failed=yes
    elif try "$release"; then
        outcome=passed
    else
        outcome=FAILED failed=yes
    fi
    summary="$summary$release: $outcome\n"
done
printf '%b' "$summary"
[ -z "$failed" ]
