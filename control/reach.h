/* The Hautus test, judged against the noise. */
#ifndef DDS_CONTROL_REACH_H
#define DDS_CONTROL_REACH_H

#include <complex.h>

#include "control/fit.h"

/* Looks for a mode on or outside the unit circle that the free inputs move by no more than chance
 * would: a lambda at which [A - lambda I, B] is within the noise of losing rank. */
bool dds_find_mode_out_of_reach(dds_arena_t *arena, const dds_fit_t *fit, double complex *mode);

#endif
