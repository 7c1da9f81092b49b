/* What becomes of the message that one link carries for one step. */
#ifndef DDS_NETWORK_FATE_H
#define DDS_NETWORK_FATE_H

#include <stdint.h>

enum {
    DDS_LOST = -1,  /* sent, and never delivered */
    DDS_UNSENT = -2 /* the sender was down or silent */
};

typedef struct {
    int32_t delay;     /* steps until it arrives, DDS_LOST or DDS_UNSENT */
    int32_t duplicate; /* steps until a second copy arrives, or DDS_LOST; never less than `delay` */
} dds_fate_t;

#endif
