/* How far a process's clock is ahead of the coordinator's, from the times of pings and pongs. */
#ifndef DDS_COORDINATOR_ENGINES_PROCESS_SKEW_H
#define DDS_COORDINATOR_ENGINES_PROCESS_SKEW_H

#include <math.h>
#include <stdbool.h>

/* The most that two clocks are taken to drift apart, in seconds a second. */
#define DDS_CLOCK_DRIFT 5e-4

/* Zero-initialized knows nothing. */
typedef struct {
    bool known;
    double least_s, most_s, at_s;
} dds_skew_t;

/* The process read `its_s` at some moment between `sent_s` and `back_s`. */
static inline void dds_skew_narrow(dds_skew_t *skew, double sent_s, double its_s, double back_s)
{
    const double drift_s = DDS_CLOCK_DRIFT * (back_s - skew->at_s);
    const dds_skew_t alone = {true, its_s - back_s, its_s - sent_s, back_s};
    const dds_skew_t both = {true, fmax(alone.least_s, skew->least_s - drift_s),
                             fmin(alone.most_s, skew->most_s + drift_s), back_s};
    *skew = skew->known && both.least_s <= both.most_s ? both : alone;
}

/* Clocks that could be one are taken as one, as those of containers on a host are: a delay in one
 * direction only then keeps its true effect. Otherwise the two directions are taken as equal. */
static inline double dds_skew_s(const dds_skew_t *skew)
{
    return skew->least_s <= 0 && skew->most_s >= 0 ? 0 : (skew->least_s + skew->most_s) / 2;
}

#endif
