/* Steps a scenario with libddsync, and prints the first agent's output beside the reference:
 *
 *     cc simulate.c $(pkg-config --cflags --libs ddsync) -o simulate
 *     ./simulate paper.yaml steps=100 */
#include <stdio.h>

#include <ddsync.h>

static dds_status_t run(dds_simulation_t *simulation, dds_error_t *error)
{
    DDS_TRY(dds_simulation_design(simulation, NULL, error));
    while (!dds_simulation_ended(simulation)) {
        DDS_TRY(dds_simulation_step(simulation, 10, error));
        const dds_frame_t *frame = dds_simulation_frame(simulation);
        printf("step %lld: y = %.17g, y0 = %.17g\n", (long long)frame->step, frame->y[0],
               frame->y0[0]);
    }
    const dds_summary_t *summary;
    DDS_TRY(dds_simulation_summary(simulation, &summary, error));
    printf("%s, with a peak error of %.3g\n", summary->verdict, summary->peak_error);
    for (size_t i = 0; i < summary->reason_count; i++)
        puts(summary->reasons[i]);
    return DDS_OK;
}

int main(int argc, const char **argv)
{
    dds_simulation_t *simulation;
    dds_error_t error;
    dds_use_one_thread();
    dds_status_t status =
        dds_simulation_load(argv[1], argc > 2 ? argv + 2 : NULL, &simulation, NULL, &error);
    if (status == DDS_OK)
        status = run(simulation, &error);
    if (status != DDS_OK)
        (void)fprintf(stderr, "%s\n", error.message);
    dds_simulation_free(simulation);
    return (int)status;
}
