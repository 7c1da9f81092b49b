/* The exchange of results. Its order makes every state that a kill could leave a safe one: the old
 * summary.json goes first, the record names each file before it arrives, and the new summary.json
 * comes last. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "coordinator/files/folder_state.h"

static bool exists(int folder, const char *name)
{
    struct stat status;
    return fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
}

/* Whether `name` is in a subfolder that is now something else, such as a link to elsewhere. */
static bool is_diverted(const dds_folder_t *folder, const char *name, char subfolder[NAME_MAX + 1])
{
    struct stat status;
    return dds_subfolder_of(name, subfolder) &&
           fstatat(folder->descriptor, subfolder, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
           !S_ISDIR(status.st_mode);
}

static dds_status_t cannot_replace(dds_folder_t *folder, const char *name, dds_error_t *error)
{
    const int cause = errno;
    return dds_fail(error, DDS_FAILED, "cannot replace %s: %s",
                    DDS_SHOW(dds_folder_path(folder, name)), strerror(cause));
}

/* Renames a.csv to a.kept.csv, or a.kept2.csv and so on. */
static dds_status_t set_aside(dds_folder_t *folder, const char *name, dds_warnings_t *warnings,
                              dds_error_t *error)
{
    const char *dot = strrchr(name, '.');
    const char *extension = dot && !strchr(dot, '/') ? dot : "";
    const int stem = (int)(strlen(name) - strlen(extension));
    const char *kept = dds_arena_format(&folder->arena, "%.*s.kept%s", stem, name, extension);
    for (int copy = 2; exists(folder->descriptor, kept) || exists(folder->staging, kept); copy++)
        kept = dds_arena_format(&folder->arena, "%.*s.kept%d%s", stem, name, copy, extension);
    if (renameat(folder->descriptor, name, folder->descriptor, kept) != 0)
        return cannot_replace(folder, name, error);
    dds_warn(warnings, "%s was not as ddsync wrote it, so it is kept as %s",
             DDS_SHOW(dds_folder_path(folder, name)), DDS_SHOW(kept));
    return DDS_OK;
}

static bool is_untouched(const dds_folder_t *folder, const char *name)
{
    const int32_t number = dds_names_find(&folder->previous.files, name, strlen(name));
    return number >= 0 &&
           folder->previous.fingerprints[number] == dds_fingerprint(folder->descriptor, name);
}

static dds_status_t retire(dds_folder_t *folder, const char *name, dds_warnings_t *warnings,
                           dds_error_t *error)
{
    char subfolder[NAME_MAX + 1];
    if (is_diverted(folder, name, subfolder) || !exists(folder->descriptor, name))
        return DDS_OK;
    if (!is_untouched(folder, name))
        return set_aside(folder, name, warnings, error);
    if (unlinkat(folder->descriptor, name, 0) != 0)
        return cannot_replace(folder, name, error);
    if (strchr(name, '/'))
        unlinkat(folder->descriptor, subfolder, AT_REMOVEDIR); /* once it is empty */
    return DDS_OK;
}

static dds_status_t retire_previous(dds_folder_t *folder, dds_warnings_t *warnings,
                                    dds_error_t *error)
{
    const dds_names_t *files = &folder->previous.files;
    if (dds_names_find(files, DDS_SUMMARY_NAME, strlen(DDS_SUMMARY_NAME)) >= 0)
        DDS_TRY(retire(folder, DDS_SUMMARY_NAME, warnings, error));
    for (int32_t i = 0; i < files->count; i++)
        DDS_TRY(retire(folder, files->names[i], warnings, error));
    return DDS_OK;
}

/* Sets aside what the user has put in the way since the names were claimed. */
static dds_status_t clear_the_way(dds_folder_t *folder, dds_warnings_t *warnings,
                                  dds_error_t *error)
{
    for (int32_t i = 0; i < folder->staged.files.count; i++) {
        const char *name = folder->staged.files.names[i];
        char subfolder[NAME_MAX + 1];
        if (folder->staged.fingerprints[i] == 0)
            continue;
        if (is_diverted(folder, name, subfolder))
            DDS_TRY(set_aside(folder, subfolder, warnings, error));
        else if (exists(folder->descriptor, name) && !is_untouched(folder, name))
            DDS_TRY(set_aside(folder, name, warnings, error));
    }
    return DDS_OK;
}

/* A subfolder that is not there yet moves as a whole, with the files that follow. */
static dds_status_t move_in(dds_folder_t *folder, const char *name, dds_error_t *error)
{
    char subfolder[NAME_MAX + 1];
    if (!exists(folder->staging, name))
        return DDS_OK;
    if (dds_subfolder_of(name, subfolder) && !exists(folder->descriptor, subfolder))
        name = subfolder;
    if (renameat(folder->staging, name, folder->descriptor, name) != 0)
        return cannot_replace(folder, name, error);
    return DDS_OK;
}

static dds_status_t stage_record(dds_folder_t *folder, bool with_previous, dds_error_t *error)
{
    dds_file_record_t record = {.files.arena = &folder->arena};
    for (int32_t i = 0; with_previous && i < folder->previous.files.count; i++)
        dds_record_set(&record, folder->previous.files.names[i], folder->previous.fingerprints[i]);
    for (int32_t i = 0; i < folder->staged.files.count; i++) {
        const char *name = folder->staged.files.names[i];
        folder->staged.fingerprints[i] = dds_fingerprint(folder->staging, name);
        if (folder->staged.fingerprints[i] != 0)
            dds_record_set(&record, name, folder->staged.fingerprints[i]);
    }
    dds_writer_t writer;
    dds_folder_release_room(folder);
    DDS_TRY(dds_writer_open(&writer, dds_folder_staged(folder, DDS_RECORD_NAME),
                            dds_folder_path(folder, DDS_RECORD_NAME), error));
    dds_record_write(&record, &writer);
    return dds_writer_close(&writer, error);
}

static dds_status_t exchange(dds_folder_t *folder, bool keep_previous, dds_warnings_t *warnings,
                             dds_error_t *error)
{
    dds_folder_read_record(folder);
    DDS_TRY(stage_record(folder, keep_previous, error));
    if (!keep_previous)
        DDS_TRY(retire_previous(folder, warnings, error));
    DDS_TRY(clear_the_way(folder, warnings, error));
    DDS_TRY(move_in(folder, DDS_RECORD_NAME, error));
    for (int32_t i = 0; i < folder->staged.files.count; i++)
        if (strcmp(folder->staged.files.names[i], DDS_SUMMARY_NAME) != 0)
            DDS_TRY(move_in(folder, folder->staged.files.names[i], error));
    return move_in(folder, DDS_SUMMARY_NAME, error);
}

static dds_status_t exchange_alone(dds_folder_t *folder, bool keep_previous,
                                   dds_warnings_t *warnings, dds_error_t *error)
{
    dds_folder_lock(folder, LOCK_EX);
    const dds_status_t status = exchange(folder, keep_previous, warnings, error);
    dds_folder_lock(folder, LOCK_UN);
    return status;
}

dds_status_t dds_folder_commit(dds_folder_t *folder, dds_warnings_t *warnings, dds_error_t *error)
{
    return exchange_alone(folder, false, warnings, error);
}

dds_status_t dds_folder_amend(dds_folder_t *folder, dds_warnings_t *warnings, dds_error_t *error)
{
    return exchange_alone(folder, true, warnings, error);
}
