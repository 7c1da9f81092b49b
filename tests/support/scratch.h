/* A new, empty working folder for each cmocka test that touches files. */
#ifndef DDS_TESTS_SUPPORT_SCRATCH_H
#define DDS_TESTS_SUPPORT_SCRATCH_H

#define DDS_SCRATCH_TEST(test) \
    cmocka_unit_test_setup_teardown(test, dds_scratch_enter, dds_scratch_leave)

int dds_scratch_enter(void **state);
int dds_scratch_leave(void **state);

void dds_scratch_write(const char *path, const char *text);

/* The file's content, or "(missing)". It lasts until the test ends, as does the next one's result.
 */
const char *dds_scratch_read(const char *path);

/* The folder's entries in order, hidden ones too, with a space between them. */
const char *dds_scratch_list(const char *path);

#endif
