/* The CURVE keys of a run across hosts. A folder holds two pairs, as one line of Z85 a file:
 *
 *     coordinator.secret, process.public     what the coordinator reads
 *     process.secret, coordinator.public     what every agent and the exosystem read */
#ifndef DDS_PROTO_KEYS_H
#define DDS_PROTO_KEYS_H

#include <stdint.h>

#include "common/error.h"

enum { DDS_KEY_BYTES = 32 };

typedef enum { DDS_KEYS_COORDINATOR, DDS_KEYS_PROCESS } dds_key_holder_t;

typedef struct {
    uint8_t secret[DDS_KEY_BYTES]; /* the holder's own */
    uint8_t coordinator_public[DDS_KEY_BYTES], process_public[DDS_KEY_BYTES];
} dds_keys_t;

/* Writes the four files, for their owner's eyes only, and makes `folder` if need be. Keys that are
 * already there are never replaced: that is DDS_INVALID. */
dds_status_t dds_keys_generate(const char *folder, dds_error_t *error);

dds_status_t dds_keys_load(const char *folder, dds_key_holder_t holder, dds_keys_t *keys,
                           dds_error_t *error);

#endif
