#include "exosystem/process.h"
#include "proto/program.h"

int main(int argc, char **argv)
{
    const dds_program_t program = {
        .program = "ddsync-exosystem",
        .purpose = "The process that publishes the reference signal to a run's leaders.",
        .name = DDS_EXOSYSTEM_NAME,
        .body = dds_exosystem_process,
    };
    return dds_program_main(&program, argc, argv);
}
