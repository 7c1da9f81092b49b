#include "proto/program.h"
#include "worker/process.h"

int main(int argc, char **argv)
{
    const dds_program_t program = {
        .program = "ddsync-agent",
        .purpose = "The process of one agent: it simulates the plant and runs the control law.",
        .body = dds_agent_process,
    };
    return dds_program_main(&program, argc, argv);
}
