/* One HELICS federate that runs an agent's observer, and no plant:
 *
 *     z <- S z + gain * sum over its sources of (v - R z),    publishing R z
 *
 *     federate CORE_OPTIONS NAME STEPS  S11 S12 S21 S22  R1 R2  GAIN1 GAIN2  Z1 Z2  SOURCE...
 *
 * The exosystem is a federate with no source. It prints when stepping began and ended, and z. */
#include <helics/helics.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"

enum { FIRST_NUMBER = 4, NUMBERS = 10, FIRST_SOURCE = FIRST_NUMBER + NUMBERS, MAX_SOURCES = 64 };

static HelicsFederate join(const char *core_options, const char *name, HelicsBool has_sources,
                           HelicsError *error)
{
    HelicsFederateInfo info = helicsCreateFederateInfo();
    helicsFederateInfoSetCoreType(info, HELICS_CORE_TYPE_ZMQ, error);
    helicsFederateInfoSetCoreInitString(info, core_options, error);
    helicsFederateInfoSetTimeProperty(info, HELICS_PROPERTY_TIME_PERIOD, 1, error);
    helicsFederateInfoSetIntegerProperty(info, HELICS_PROPERTY_INT_LOG_LEVEL,
                                         HELICS_LOG_LEVEL_ERROR, error);
    helicsFederateInfoSetFlagOption(info, HELICS_FLAG_UNINTERRUPTIBLE, HELICS_TRUE, error);
    helicsFederateInfoSetFlagOption(info, HELICS_FLAG_SINGLE_THREAD_FEDERATE, HELICS_TRUE, error);
    helicsFederateInfoSetFlagOption(info, HELICS_FLAG_SOURCE_ONLY, !has_sources, error);
    HelicsFederate federate = helicsCreateValueFederate(name, info, error);
    helicsFederateInfoFree(info);
    return federate;
}

int main(int count, char **arguments)
{
    const int sources = count - FIRST_SOURCE;
    if (sources < 0 || sources > MAX_SOURCES) {
        fputs("usage: see bench/federate.c\n", stderr);
        return EXIT_FAILURE;
    }
    const char *name = arguments[2];
    const long steps = strtol(arguments[3], NULL, 10);
    double numbers[NUMBERS];
    for (int i = 0; i < NUMBERS; i++)
        numbers[i] = strtod(arguments[FIRST_NUMBER + i], NULL);
    double *S = numbers, *R = S + 4, *gain = R + 2, *z = gain + 2;

    HelicsError error = helicsErrorInitialize();
    HelicsFederate federate = join(arguments[1], name, sources > 0, &error);
    HelicsPublication output = helicsFederateRegisterGlobalPublication(
        federate, name, HELICS_DATA_TYPE_DOUBLE, "", &error);
    HelicsInput inputs[MAX_SOURCES];
    for (int i = 0; i < sources; i++)
        inputs[i] =
            helicsFederateRegisterSubscription(federate, arguments[FIRST_SOURCE + i], "", &error);
    helicsFederateEnterExecutingMode(federate, &error);

    /* The grant of time t + 1 brings what the sources published at t. */
    const double started_s = dds_clock_s();
    for (long step = 0; step < steps && error.error_code == HELICS_OK; step++) {
        const double own = R[0] * z[0] + R[1] * z[1];
        helicsPublicationPublishDouble(output, own, &error);
        helicsFederateRequestTime(federate, (HelicsTime)(step + 1), &error);
        double innovation = 0;
        for (int i = 0; i < sources; i++)
            innovation += helicsInputGetDouble(inputs[i], &error) - own;
        const double first = S[0] * z[0] + S[1] * z[1] + gain[0] * innovation;
        z[1] = S[2] * z[0] + S[3] * z[1] + gain[1] * innovation;
        z[0] = first;
    }
    if (error.error_code != HELICS_OK) {
        fprintf(stderr, "federate %s: %s\n", name, error.message);
        return EXIT_FAILURE;
    }
    printf("%.9f %.9f %.17g %.17g\n", started_s, dds_clock_s(), z[0], z[1]);
    (void)fflush(stdout);
    helicsFederateDestroy(federate);
    helicsCloseLibrary();
    return EXIT_SUCCESS;
}
