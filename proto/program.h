/* The main function of ddsync-agent and ddsync-exosystem: flags, signals and the exit code. */
#ifndef DDS_PROTO_PROGRAM_H
#define DDS_PROTO_PROGRAM_H

#include "proto/node.h"

typedef struct {
    const char *program, *purpose;
    const char *name; /* the name that it joins by, or NULL to take --name */

    /* Runs a node that has joined, until a call on it fails, as one does upon release. */
    dds_status_t (*body)(dds_node_t *node, dds_error_t *error);
} dds_program_t;

/* Returns the exit code. */
int dds_program_main(const dds_program_t *program, int argc, char **argv);

#endif
