/* Stands in for libFuzzer's main, so that any compiler can run a fuzz target on its saved cases. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "common/arena.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerInitialize(int *count, char ***arguments) __attribute__((weak));

/* The buffer has the file's exact size, so that a sanitizer sees any read past its end. */
static int replay(const char *path)
{
    struct stat status;
    FILE *file = stat(path, &status) == 0 ? fopen(path, "rb") : NULL;
    if (!file)
        return -1;
    const size_t size = (size_t)status.st_size;
    uint8_t *data = dds_alloc(size, 1);
    const int result = fread(data, 1, size, file) == size ? 0 : -1;
    fclose(file);
    if (result == 0)
        LLVMFuzzerTestOneInput(data, size);
    dds_free(data);
    return result;
}

int main(int count, char **arguments)
{
    if (LLVMFuzzerInitialize)
        LLVMFuzzerInitialize(&count, &arguments);
    for (int i = 1; i < count; i++) {
        if (replay(arguments[i]) != 0) {
            perror(arguments[i]);
            return EXIT_FAILURE;
        }
    }
    printf("%s: replayed %d cases\n", arguments[0], count - 1);
    return count > 1 ? EXIT_SUCCESS : EXIT_FAILURE;
}
