/* Sizes past which input is refused. */
#ifndef DDS_COMMON_LIMITS_H
#define DDS_COMMON_LIMITS_H

#define DDS_MAX_FILE_BYTES (256L * 1024 * 1024)
#define DDS_MAX_YAML_DEPTH 32
#define DDS_MAX_YAML_VALUES 50000000
#define DDS_MAX_STATES 500 /* also inputs, outputs and exosystem states */
#define DDS_MAX_AGENTS 1000000
#define DDS_MAX_PROCESS_AGENTS 2000
#define DDS_MAX_DELAY 100000
#define DDS_MAX_STEPS 1000000000000000LL /* every step number is exact as a double */
#define DDS_MAX_NAME_BYTES 255

/* A run has diverged once an entry of x, u, y or z is past this, or is not finite. */
#define DDS_DIVERGENCE_BOUND 1e100

#endif
