/* One step of the whole fleet, as an engine hands it over. N is the number of agents. */
#ifndef DDS_SIM_FRAME_H
#define DDS_SIM_FRAME_H

#include "network/faults.h"

typedef enum { DDS_RECORD_SUMMARY, DDS_RECORD_TRACE, DDS_RECORD_FULL } dds_record_t;

/* The entries of an agent that is down may hold anything. */
typedef struct {
    int64_t step;
    const double *x0, *y0;   /* n0, p: the exosystem */
    const double *y;         /* p x N: output k of agent i is y[k * N + i] */
    const double *z;         /* n0 x N, likewise */
    const double *const *x;  /* N pointers to n entries; only with DDS_RECORD_FULL */
    const double *const *u;  /* N pointers to m entries; likewise */
    const bool *down;        /* N, or NULL where all are up */
    const dds_fate_t *fates; /* a link each, for this step's messages; NULL if all are perfect */
    int32_t diverged;        /* the first agent that has diverged at this step, or -1 */
} dds_frame_t;

/* What the recorder derives from a frame. Both are 0 for an agent that is down. */
typedef struct {
    const double *tracking;           /* N: the largest |y - y0| entry */
    const double *estimation_squared; /* N: the squared 2-norm of z - x0 */
} dds_frame_errors_t;

#endif
