#!/bin/sh
# The image's entry point; docs/compose.md describes what it does for the user.
#
# Under compose, DDSYNC_PROCESSES is set and all containers share one folder. The coordinator's
# container locks it for as long as it lives, and every other container locks a file in it. A lock
# goes with its holder however that ends, so each side can tell whether the other is there.
set -euf
shared=/run/ddsync
nobody=65534

# Waits for $child, whatever signals come meanwhile, and sets $status.
await_child() {
    while
        signalled='' status=0
        wait "$child" || status=$?
        [ -n "$signalled" ]
    do :; done
}

signal_child() {
    signalled=yes
    kill -s "$1" "$child" 2>/dev/null || true
}

# --- An agent or the exosystem ---

last_run() {
    cat "$shared/run" 2>/dev/null || true
}

# True once the coordinator is running, or has come and gone. Many containers take long to start.
coordinator_came() {
    earlier=$(last_run)
    tries=$((DDSYNC_PROCESSES * 10))
    while flock -sn "$shared" true && [ "$(last_run)" = "$earlier" ]; do
        [ $((tries -= 1)) -gt 0 ] || return 1
        sleep 0.2
    done
}

member() {
    [ -z "${DDSYNC_TIMEOUT:-}" ] || set -- "$@" "--timeout=$DDSYNC_TIMEOUT"
    if [ -z "${DDSYNC_PROCESSES:-}" ] || ! coordinator_came; then
        exec "$@"
    fi
    presence=$shared/member-$(uname -n)
    exec 9>"$presence"
    flock 9

    env --default-signal=INT "$@" &
    child=$!
    patience=
    trap 'patience=3; signal_child TERM' TERM
    trap 'patience=3; signal_child INT' INT

    # A coordinator that refuses its scenario releases nobody.
    (flock -s "$shared" true && sleep 2 && kill -s USR1 $$) 9>&- &
    trap 'echo "The coordinator has ended without this process." >&2; exit 4' USR1
    await_child
    trap '' USR1

    # Compose may stop everything at the first exit, so that must be the coordinator's.
    trap 'rm -f "$presence"; exit "$status"' TERM INT
    flock -s ${patience:+-w "$patience"} "$shared" true &
    wait $! || true
    rm -f "$presence"
    exit "$status"
}

# --- The coordinator ---

a_member_was_killed() {
    [ -n "${DDSYNC_PROCESSES:-}" ] &&
        [ -n "$(find "$shared" -name 'member-*' -exec flock -n {} true \; -print)" ]
}

# Compose stops the coordinator when a container is killed. It is about to end by itself, and to
# name the process at fault, which says more than "interrupted".
stop_coordinator() {
    signalled=yes
    a_member_was_killed || signal_child TERM
}

# Sets $become to the command that drops from root to the owner of the working directory. Where
# that is root, nobody stands in, with leave to read and write root's files in the mounts.
choose_user() {
    become='' stand_in=''
    [ "$(id -u)" = 0 ] || return 0
    user=$(stat -c %u .) group=$(stat -c %g .)
    if [ "$user" = 0 ]; then
        user=$nobody group=$nobody
        stand_in='--inh-caps=+dac_override --ambient-caps=+dac_override'
    fi
    become="setpriv --reuid=$user --regid=$group --clear-groups $stand_in"

    # Docker creates a missing folder that it mounts as root's.
    find "$out" -maxdepth 0 -user 0 -empty -exec chown "$user:$group" {} + 2>/dev/null || true
}

return_results() {
    [ -n "$stand_in" ] && [ -e "$out" ] || return 0
    chown -hR --from=$nobody 0:0 "$out"
    while out=$(dirname "$out") && [ "$out" != . ] && [ "$out" != / ]; do
        chown -h --from=$nobody 0:0 "$out"
    done
}

coordinator() {
    if [ -n "${DDSYNC_PROCESSES:-}" ]; then
        find "$shared" -name 'member-*' -delete
        exec 9<"$shared"
        flock 9
        date +%s%N >"$shared/run"
    fi

    # Of a flag that is given twice, the later counts.
    # shellcheck disable=SC2086 # DDSYNC_FLAGS holds several words.
    set -- "$@" ${DDSYNC_FLAGS:-} ${DDSYNC_OUT:+"--out=$DDSYNC_OUT"} \
        ${DDSYNC_DROP:+"--drop=$DDSYNC_DROP"} ${DDSYNC_DELAY:+"--delay=$DDSYNC_DELAY"} \
        ${DDSYNC_SEED:+"--seed=$DDSYNC_SEED"} ${DDSYNC_STEPS:+"--steps=$DDSYNC_STEPS"} \
        ${DDSYNC_TIMEOUT:+"--timeout=$DDSYNC_TIMEOUT"}
    out=results previous=
    for word; do
        case $previous,$word in
        --out,*) out=$word ;;
        *,--out=*) out=${word#--out=} ;;
        esac
        previous=$word
    done
    case $out in /*) ;; *) out=./$out ;; esac

    choose_user
    # shellcheck disable=SC2086 # So does $become.
    env --default-signal=INT $become "$@" &
    child=$!
    trap stop_coordinator TERM
    trap 'signal_child INT' INT
    await_child
    trap '' TERM INT
    return_results || true
    exit "$status"
}

case ${1:-} in
ddsync) coordinator "$@" ;;
ddsync-agent | ddsync-exosystem) member "$@" ;;
*) exec "$@" ;;
esac
