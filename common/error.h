/* Errors and warnings as values: whoever meets one words it, and only a main program prints it. */
#ifndef DDS_COMMON_ERROR_H
#define DDS_COMMON_ERROR_H

#include <stddef.h>

#define DDS_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* Each status is also the exit code that reports it. */
typedef enum {
    DDS_OK = 0,
    DDS_NOT_SYNCHRONIZED = 1,
    DDS_INVALID = 2,    /* a bad command line, file or call */
    DDS_UNSOLVABLE = 3, /* an assumption or a data condition fails */
    DDS_FAILED = 4,     /* a process, the network, the memory or the disk failed */
    DDS_INTERRUPTED = 130,
    DDS_TERMINATED = 143
} dds_status_t;

enum { DDS_MESSAGE_BYTES = 1024, DDS_KEPT_WARNINGS = 20 };

typedef struct {
    dds_status_t status;
    char message[DDS_MESSAGE_BYTES];
} dds_error_t;

/* Zero-initialized is empty. `count` keeps rising when `messages` is full. */
typedef struct {
    size_t count;
    char messages[DDS_KEPT_WARNINGS][DDS_MESSAGE_BYTES];
} dds_warnings_t;

void dds_error_set(dds_error_t *error, dds_status_t status, const char *format, ...) DDS_PRINTF(3);

/* Fills `error` and yields `status`: `return dds_fail(error, DDS_INVALID, "...", ...);`
 * A macro, so that compilers and analyzers see the value. It evaluates `status` twice. */
#define dds_fail(error, status, ...) (dds_error_set(error, status, __VA_ARGS__), (status))

/* Puts context such as "agent 'a': " before the message, and returns the error's status. */
dds_status_t dds_error_prefix(dds_error_t *error, const char *format, ...) DDS_PRINTF(2);

/* `warnings` may be NULL, which discards them. */
void dds_warn(dds_warnings_t *warnings, const char *format, ...) DDS_PRINTF(2);

/* Returns from the calling function unless the call gives DDS_OK. */
#define DDS_TRY(call)                             \
    do {                                          \
        const dds_status_t tried_status = (call); \
        if (tried_status != DDS_OK)               \
            return tried_status;                  \
    } while (0)

#endif
