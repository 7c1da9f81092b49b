/* Keeps OpenBLAS from starting its threads. This file belongs in programs, never in a library.
 *
 * While it is loaded, before main, OpenBLAS starts a thread for each core unless the environment
 * says otherwise. Each thread maps a large buffer, and under a memory limit tries that for ever.
 * No code of a program can change the environment so early. A program's own getenv, however, is
 * the one that every library calls. */
#include <stdlib.h>
#include <string.h>

char *getenv(const char *name)
{
    /* An OpenBLAS that was built with OpenMP reads only the second. */
    if (strcmp(name, "OPENBLAS_NUM_THREADS") == 0 || strcmp(name, "OMP_NUM_THREADS") == 0)
        return "1";
    return secure_getenv(name);
}
