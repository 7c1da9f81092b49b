"""Under any limit on memory or processes, ddsync works or exits with 4 and names the cause."""

import os
import resource
import subprocess
import tempfile

import pytest

from harness import BUILD, DDSYNC, PAPER, PATIENCE_S, ROOT, ddsync, write_scenario
from live import TIMEOUT_S, chain

pytestmark = pytest.mark.skipif(
    "DDSYNC_SANITIZED" in os.environ, reason="AddressSanitizer cannot run under a memory cap")

MIB = 1 << 20

MANY_CORES = """
#include <dlfcn.h>
#include <sched.h>
#include <unistd.h>

long sysconf(int name)
{
    if (name == _SC_NPROCESSORS_CONF || name == _SC_NPROCESSORS_ONLN)
        return 16;
    return ((long (*)(int))dlsym(RTLD_NEXT, "sysconf"))(name);
}

int sched_getaffinity(pid_t pid, size_t size, cpu_set_t *cores)
{
    CPU_ZERO_S(size, cores);
    for (int i = 0; i < 16; i++)
        CPU_SET_S(i, size, cores);
    return 0;
}
"""

# Its arguments are a number of threads, and the MiB of address space that it leaves them. It exits
# with 0 if every call succeeded, with 4 if some ran out of memory, and with 1 for anything else.
CALLER = """
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "control/control.h"

enum { N = 150 };
static double A[N * N];
static pthread_barrier_t start;
static _Atomic int code;

static void *call(void *unused)
{
    double Ad[N * N];
    dds_error_t error;
    pthread_barrier_wait(&start);
    for (int i = 0; i < 5; i++)
        if (dds_discretize(N, 0, A, NULL, 1, Ad, NULL, &error) == DDS_OK)
            code |= !(fabs(Ad[0] - exp(-1)) < 1e-12);
        else
            code |= error.status == DDS_FAILED && strstr(error.message, "out of memory") ? 4 : 1;
    return unused;
}

int main(int argc, char **argv)
{
    const int count = atoi(argv[1]);
    for (int i = 0; i < N; i++)
        A[i * N + i] = -1;
    pthread_t threads[count];
    pthread_barrier_init(&start, NULL, count + 1);
    for (int i = 0; i < count; i++)
        pthread_create(&threads[i], NULL, call, NULL);

    long pages;
    if (fscanf(fopen("/proc/self/statm", "r"), "%ld", &pages) != 1)
        return 1;
    const rlim_t cap = pages * getpagesize() + (atol(argv[2]) << 20);
    setrlimit(RLIMIT_AS, &(struct rlimit){cap, cap});
    pthread_barrier_wait(&start);
    for (int i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    return code;
}
"""


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def build(program, source, *flags):
    output("cc", "-D_GNU_SOURCE", f"-I{ROOT}", "-o", program, "-xc", "-", "-xnone", *flags,
           input=source)
    return program


def blas_flags():
    return output(ROOT / "scripts/libraries.sh", "libs", "lapacke", "openblas").split()


def limited(kind, limit, *command, **options):
    def restrict():
        resource.setrlimit(kind, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    return subprocess.run(list(map(str, command)), preexec_fn=restrict, capture_output=True,
                          text=True, timeout=PATIENCE_S, check=False, **options)


@pytest.fixture(name="many_cores", scope="module")
def environment_with_16_cores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cores")
    shim = build(folder / "cores.so", MANY_CORES, "-shared", "-fPIC", "-ldl")
    environment = os.environ | {"LD_PRELOAD": str(shim), "TMPDIR": str(folder),
                                "OPENBLAS_NUM_THREADS": "16", "OMP_NUM_THREADS": "16"}

    # Any other program does get 16 threads from OpenBLAS.
    other = build(folder / "other", "int openblas_get_num_threads(void);\n"
                  "int main(void) { return openblas_get_num_threads(); }", *blas_flags())
    assert subprocess.run([other], env=environment, check=False).returncode == 16
    return environment


COMMANDS = {
    "version": ["--version"],
    "check": ["check", PAPER],
    "inline": ["run", PAPER, "--engine", "inline"],
    "processes": ["run", PAPER],
    "sweep": ["sweep", PAPER, "--vary", "drop=0,0.1", "--seeds", 8],
}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_small_stack(tmp_path, command):
    done = limited(resource.RLIMIT_STACK, 64 << 10, DDSYNC, *COMMANDS[command], cwd=tmp_path)
    assert done.returncode == 4 and "ulimit -s" in done.stderr
    done = limited(resource.RLIMIT_STACK, MIB, DDSYNC, *COMMANDS[command], cwd=tmp_path)
    assert done.returncode == 0


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA], ids=["-v", "-d"])
@pytest.mark.parametrize("command", COMMANDS)
def test_every_cap_on_memory(tmp_path, many_cores, command, kind):
    def works(cap):
        done = limited(kind, cap, DDSYNC, *COMMANDS[command], env=many_cores,
                       cwd=tempfile.mkdtemp(dir=tmp_path))
        if done.returncode == 127:  # The loader's answer, before any code of ddsync runs.
            assert cap < 128 * MIB and done.stderr
        elif done.returncode != 0:
            assert done.returncode == 4 and "memory" in done.stderr, (cap, done)
        return done.returncode == 0

    # Most kinds of failure lie just below the least cap that works, so the steps get finer there.
    least = 8 * MIB
    for step in 8 * MIB, MIB, MIB // 16:
        least = next(cap for cap in range(least, 512 * MIB, step) if works(cap)) - step
    assert all(works(cap * MIB) for cap in (512, 1024, 4096))


def test_every_cap_while_long_experiments_arrive(tmp_path):
    """Under some of these ZeroMQ drops a message, and the agent only seems to be silent."""
    path = write_scenario(tmp_path, chain(collection={"samples": 200_000}))
    for cap in range(128 * MIB, 512 * MIB, 4 * MIB):
        done = limited(resource.RLIMIT_DATA, cap, DDSYNC, "run", path, "--timeout", TIMEOUT_S,
                       cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)})
        if done.returncode == 0:
            break
        assert done.returncode == 4 and "memory" in done.stderr, (cap, done)
    assert done.returncode == 0


def test_a_spawned_agent_says_when_its_memory_runs_out(tmp_path):
    path = write_scenario(tmp_path, chain(collection={"samples": 10_000_000}))
    done = limited(resource.RLIMIT_DATA, 256 * MIB, DDSYNC, "run", path, cwd=tmp_path,
                   env=os.environ | {"TMPDIR": str(tmp_path)})
    assert done.returncode == 4 and "out of memory" in done.stderr, done
    assert "exited with code 4" in done.stderr, done


@pytest.mark.skipif(os.getuid() != 0, reason="needs a user who has no other process")
@pytest.mark.parametrize("command, needed", [("inline", 1), ("processes", 21), ("sweep", 17)])
def test_every_limit_on_processes(many_cores, command, needed):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        output("cp", *BUILD.glob("ddsync-*"), DDSYNC, PAPER, many_cores["LD_PRELOAD"], folder)
        words = ["../paper.yaml" if word == PAPER else word for word in COMMANDS[command]]
        environment = many_cores | {"LD_PRELOAD": f"{folder}/cores.so", "TMPDIR": folder}
        for limit in range(1, needed + 1):
            user = 1_000_000 + 32 * os.getpid() + limit
            os.mkdir(own := f"{folder}/{limit}")
            os.chown(own, user, -1)
            done = limited(resource.RLIMIT_NPROC, limit, "../ddsync", *words, cwd=own, user=user,
                           env=environment)
            assert done.returncode == 0 or done.returncode == 4 and (
                "ulimit -u" in done.stderr or "--jobs" in done.stderr), (limit, done)
        assert done.returncode == 0, done


@pytest.mark.parametrize("threads", [1, 4])
def test_the_library_returns_when_openblas_has_no_room(tmp_path, threads):
    program = build(tmp_path / "caller", CALLER, BUILD / "libddsync.a", *blas_flags(), "-lm",
                    "-pthread")
    codes = []
    for room in *range(0, 640, 20), 4096:
        done = limited(resource.RLIMIT_CORE, 0, program, threads, room,
                       env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
        assert done.returncode in (0, 4) and done.stdout + done.stderr == "", (room, done)
        codes.append(done.returncode)
    assert codes[0] == 4 and codes[7] == 0 and codes[-1] == 0, "one buffer serves every thread"


def test_only_those_calls_of_lapacke_are_used_that_allocate_and_print_nothing():
    used = [name for name in output("nm", "-Du", DDSYNC).split() if name.startswith("LAPACKE_")]
    assert used and [name for name in used if not name.endswith("_work")] == []


def test_lapack_prints_nothing_when_a_number_overflows(tmp_path):
    exosystem = {"S": [[2, 1, 0.1], [1, 3, 0.2], [0.3, 0.1, 1]], "R": [[5e-324] * 3]}
    path = write_scenario(tmp_path, chain(exosystem=exosystem))
    done = ddsync("check", path, code=3)
    assert "Assumption 2 fails" in done.stdout and "illegal" not in done.stdout + done.stderr


# Refuses the allocation by json-c that has the number $REFUSED, and says so.
JSON_ALLOCATOR = """
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);

static int refuses(void *caller)
{
    static long count;
    Dl_info place;
    if (!dladdr(caller, &place) || !strstr(place.dli_fname, "libjson-c") ||
        count++ != atol(getenv("REFUSED")))
        return 0;
    fputs("refused\\n", stderr);
    return errno = ENOMEM;
}

#define UNLESS_REFUSED(call) { return refuses(__builtin_return_address(0)) ? NULL : __libc_##call; }
void *malloc(size_t size) UNLESS_REFUSED(malloc(size))
void *calloc(size_t count, size_t size) UNLESS_REFUSED(calloc(count, size))
void *realloc(void *old, size_t size) UNLESS_REFUSED(realloc(old, size))
"""


def test_no_json_file_is_written_with_a_piece_missing(tmp_path):
    shim = build(tmp_path / "json.so", JSON_ALLOCATOR, "-shared", "-fPIC", "-ldl")
    for number in range(0, 100_000, 37):
        done = ddsync("run", PAPER, "--engine", "inline", "--steps", 3, "--out",
                      tmp_path / str(number), code=None,
                      env=os.environ | {"LD_PRELOAD": str(shim), "REFUSED": str(number)})
        if "refused" not in done.stderr:
            break
        assert done.returncode == 4 and "out of memory" in done.stderr, number
    assert done.returncode == 1 and number > 1000
