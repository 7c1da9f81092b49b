/* Any bytes are either refused with a cause, or give finite samples that survive being written. */
#include <assert.h>
#include <math.h>
#include <stdint.h>

#include "coordinator/files/log.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_round_trip(dds_arena_t *arena, const dds_samples_t *samples)
{
    const size_t values = samples->count * dds_sample_width(samples);
    assert(values > 0);
    for (size_t i = 0; i < values; i++)
        assert(isfinite(samples->rows[i]));

    dds_writer_t writer = {0};
    dds_log_write(&writer, samples);
    dds_text_t text = {"written", dds_writer_take(&writer), 0};
    text.length = strlen(text.bytes);
    const dds_log_layout_t layout = {.leader = samples->q > 0, .p = samples->p};
    dds_samples_t again;
    dds_error_t error;
    const dds_status_t status = dds_log_parse(arena, &text, &layout, &again, NULL, &error);
    assert(status == DDS_OK && again.count == samples->count);
    assert(memcmp((void *)again.rows, (void *)samples->rows, values * sizeof(double)) == 0);
    dds_text_free(&text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const dds_column_alias_t map[] = {{"x1", "a"}, {"y1", "a"}, {"time", "c"}};
    static const dds_log_layout_t layouts[] = {
        {.p = 1}, {.leader = true}, {.p = 1, .alias_count = 3, .aliases = map}};
    dds_text_t text;
    dds_error_t error;
    if (dds_text_decode("log", data, size, &text, &error) != DDS_OK)
        return 0;
    assert(strlen(text.bytes) == text.length && !strchr(text.bytes, '\r'));
    for (size_t at = 0; at < text.length;) {
        const size_t length = dds_character_length(text.bytes + at, text.length - at);
        assert(length > 0);
        at += length;
    }

    static dds_warnings_t warnings;
    for (size_t i = 0; i < sizeof layouts / sizeof *layouts; i++) {
        dds_arena_t arena = {0};
        dds_samples_t samples;
        warnings.count = 0;
        if (dds_log_parse(&arena, &text, &layouts[i], &samples, &warnings, &error) == DDS_OK)
            check_round_trip(&arena, &samples);
        else
            assert(error.status == DDS_INVALID && strncmp(error.message, "log:", 4) == 0 &&
                   !strpbrk(error.message, "\n\x1B"));
        dds_arena_free(&arena);
    }
    dds_text_free(&text);
    return 0;
}
