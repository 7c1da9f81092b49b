/* A line is six words in hexadecimal: the run's number, the verdict, settled_at, the bits of the
 * two errors, and a hash of those and the fingerprint. */
#include "coordinator/sweep/journal.h"

#include <dirent.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/random.h"

#define NAME_PREFIX "sweep-"
#define FILE_PREFIX ".ddsync-" NAME_PREFIX

enum { RUN, VERDICT, SETTLED_AT, MAX_ERROR, PEAK_ERROR, HASH, WORDS };

static uint64_t hash_of(const uint64_t words[WORDS], uint64_t fingerprint)
{
    for (int i = 0; i < HASH; i++)
        fingerprint = dds_random_bits(fingerprint, words[i]);
    return fingerprint;
}

static bool read_line(char *line, uint64_t fingerprint, dds_row_t *row)
{
    uint64_t words[WORDS];
    for (int i = 0; i < WORDS; i++)
        words[i] = strtoull(line, &line, 16);
    if (words[HASH] != hash_of(words, fingerprint) || words[VERDICT] >= DDS_ROW_VERDICTS)
        return false;
    row->run = words[RUN];
    row->verdict = (dds_row_verdict_t)words[VERDICT];
    row->score.settled_at = (int64_t)words[SETTLED_AT] - 1;
    memcpy(&row->score.max_error, &words[MAX_ERROR], sizeof(double));
    memcpy(&row->score.peak_error, &words[PEAK_ERROR], sizeof(double));
    return true;
}

/* Not by printf, which would take a core from the workers for several percent of a quick sweep. */
static void write_word(dds_writer_t *writer, uint64_t word, char end)
{
    for (int shift = (63 - __builtin_clzll(word | 1)) / 4 * 4; shift >= 0; shift -= 4)
        dds_write_char(writer, "0123456789abcdef"[word >> shift & 15]);
    dds_write_char(writer, end);
}

dds_status_t dds_row_journal_append(dds_row_journal_t *journal, const dds_row_t *rows, size_t count,
                                    dds_error_t *error)
{
    for (const dds_row_t *row = rows; row < rows + count; row++) {
        uint64_t words[WORDS] = {row->run, row->verdict, (uint64_t)(row->score.settled_at + 1)};
        memcpy(&words[MAX_ERROR], &row->score.max_error, sizeof(double));
        memcpy(&words[PEAK_ERROR], &row->score.peak_error, sizeof(double));
        words[HASH] = hash_of(words, journal->fingerprint);
        for (int i = 0; i < WORDS; i++)
            write_word(&journal->file.writer, words[i], i == HASH ? '\n' : ' ');
    }
    return dds_writer_flush(&journal->file.writer, error);
}

/* Counts the journals in `folder` other than the file `own`, and warns of each. */
static size_t find_others(const char *folder, const char *own, dds_warnings_t *warnings)
{
    DIR *listing = opendir(folder);
    if (!listing)
        return 0;
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        if (strncmp(entry->d_name, FILE_PREFIX, strlen(FILE_PREFIX)) != 0 ||
            strcmp(entry->d_name, own) == 0)
            continue;
        count++;
        dds_warn(
            warnings,
            "the scenario, a file that it refers to or the sweep has changed since a sweep "
            "was left unfinished in %s; its runs are not reused, and stay in the file %s there "
            "until you resume that sweep or delete the file",
            DDS_SHOW(folder), DDS_SHOW(entry->d_name));
    }
    closedir(listing);
    return count;
}

bool dds_row_journal_in(const char *folder)
{
    return find_others(folder, "", NULL) > 0;
}

dds_status_t dds_row_journal_open(dds_row_journal_t *journal, dds_folder_t *folder,
                                  const dds_plan_t *plan, dds_rows_t *rows,
                                  dds_warnings_t *warnings, dds_error_t *error)
{
    char name[sizeof NAME_PREFIX "0123456789abcdef"];
    snprintf(name, sizeof name, NAME_PREFIX "%016" PRIx64, plan->fingerprint);
    *journal = (dds_row_journal_t){.fingerprint = plan->fingerprint};
    DDS_TRY(dds_journal_open(folder, name, &journal->file, error));

    const uint64_t runs = dds_plan_cells(plan) * plan->seeds;
    for (char *rest = journal->file.earlier.bytes; rest && *rest;) {
        dds_row_t row;
        if (!read_line(strsep(&rest, "\n"), plan->fingerprint, &row) || row.run >= runs)
            continue;
        if (dds_plan_shard_of(plan, row.run) == plan->shard)
            dds_rows_add(rows, row);
        else
            journal->other_shards_rows++;
    }
    dds_text_free(&journal->file.earlier);
    dds_rows_sort(rows);

    dds_arena_t arena = {0};
    const char *path = journal->file.path, *slash = strrchr(path, '/');
    find_others(dds_arena_text(&arena, path, (size_t)(slash - path)), slash + 1, warnings);
    dds_arena_free(&arena);
    return DDS_OK;
}

void dds_row_journal_close(dds_row_journal_t *journal, bool needed)
{
    dds_journal_close(&journal->file, needed || journal->other_shards_rows > 0);
}
