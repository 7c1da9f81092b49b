/* Matrices as YAML lists of rows, or as MATLAB and NumPy write them. */
#ifndef DDS_COORDINATOR_SCENARIO_MATRIX_H
#define DDS_COORDINATOR_SCENARIO_MATRIX_H

#include "common/vector.h"
#include "coordinator/scenario/field.h"

/* The shape that a matrix must have, and the other matrix from which that follows. */
typedef struct {
    int rows, columns; /* 0 for any */
    const char *other; /* such as "A" */
    int other_rows, other_columns;
} dds_shape_t;

/* A flat list is a column where only that fits, and a row otherwise. The entries are finite, and
 * neither side is past DDS_MAX_STATES. Like the next two, it leaves the result as it was where the
 * field is absent. */
dds_status_t dds_read_matrix(const dds_field_t *field, dds_shape_t shape, dds_matrix_t *matrix);

/* Of any size. */
dds_status_t dds_read_square(const dds_field_t *field, dds_matrix_t *matrix);

/* A row or a column of shape.rows numbers, as a column. */
dds_status_t dds_read_vector(const dds_field_t *field, dds_shape_t shape, dds_matrix_t *vector);

#endif
