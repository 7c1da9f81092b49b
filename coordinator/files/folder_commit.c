/* The exchange of results. The new files are synced before anything moves. From there on every step
 * is a rename, so that a failure can undo them all, in an order that makes every state that a kill
 * could leave a safe one: the old summary.json goes first, the record names each file before it
 * arrives, and the new summary.json comes last. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>

#include "coordinator/files/disk.h"
#include "coordinator/files/folder.h"
#include "coordinator/files/folder_state.h"

typedef struct move {
    int from, to; /* folders */
    const char *name, *new_name;
    const struct move *earlier;
} move_t;

typedef struct {
    dds_folder_t *folder;
    bool amending;
    const move_t *moves; /* the latest first */
    dds_warnings_t *warnings;
    dds_error_t *error;
} commit_t;

static bool holds(const dds_names_t *names, const char *name)
{
    return dds_names_find(names, name, strlen(name)) >= 0;
}

/* Moving files. */

static dds_status_t move_file(commit_t *commit, move_t move)
{
    /* An amended file leaves by a second link where it can, and so is never missing. */
    const bool linked = commit->amending && move.to == commit->folder->backup &&
                        linkat(move.from, move.name, move.to, move.new_name, 0) == 0;
    if (!linked && renameat(move.from, move.name, move.to, move.new_name) != 0) {
        const int cause = errno;
        return dds_fail(commit->error, DDS_FAILED, "cannot replace %s: %s",
                        DDS_SHOW(dds_folder_path(commit->folder, move.name)), strerror(cause));
    }
    move.earlier = commit->moves;
    commit->moves = dds_arena_copy(&commit->folder->arena, &move, 1, sizeof move);
    return DDS_OK;
}

/* Where even that fails, the staging folder is left, since the previous results are in it. */
static bool undo_moves(const commit_t *commit)
{
    for (const move_t *move = commit->moves; move; move = move->earlier)
        if (renameat(move->to, move->new_name, move->from, move->name) != 0) {
            dds_error_set(commit->error, DDS_FAILED,
                          "%s; the previous results could not be put back, so copy them from %s "
                          "before the next run",
                          commit->error->message,
                          DDS_SHOW(dds_folder_staged(commit->folder, DDS_BACKUP_NAME)));
            commit->folder->staging_path = NULL;
            return false;
        }
    return true;
}

/* Renames a.csv to a.kept.csv, or a.kept2.csv and so on. */
static dds_status_t keep_users_file(commit_t *commit, const char *name)
{
    dds_folder_t *folder = commit->folder;
    const char *dot = strrchr(name, '.');
    const char *extension = dot && !strchr(dot, '/') ? dot : "";
    const int stem = (int)(strlen(name) - strlen(extension));
    const char *kept = dds_arena_format(&folder->arena, "%.*s.kept%s", stem, name, extension);
    for (int copy = 2; dds_file_type(folder->descriptor, kept) || holds(&folder->staged, kept);
         copy++)
        kept = dds_arena_format(&folder->arena, "%.*s.kept%d%s", stem, name, copy, extension);
    DDS_TRY(move_file(commit, (move_t){folder->descriptor, folder->descriptor, name, kept, NULL}));
    dds_warn(commit->warnings, "%s was not as ddsync wrote it, so it is kept as %s",
             DDS_SHOW(dds_folder_path(folder, name)), DDS_SHOW(kept));
    return DDS_OK;
}

/* Only a result that is as ddsync wrote it goes to the backup, which is deleted in the end. */
static dds_status_t move_out(commit_t *commit, const char *name)
{
    dds_folder_t *folder = commit->folder;
    const char *line = dds_record_line(&folder->arena, folder->descriptor, name);
    const bool record =
        strcmp(name, DDS_RECORD_NAME) == 0 && dds_file_type(folder->descriptor, name) == S_IFREG;
    if (!record && !holds(&folder->previous.lines, line))
        return keep_users_file(commit, name);
    const char *subfolder = dds_subfolder_of(folder, name);
    if (subfolder)
        mkdirat(folder->backup, subfolder, 0777);
    return move_file(commit, (move_t){folder->descriptor, folder->backup, name, name, NULL});
}

/* In the way may be an amended file, or one that the user has put there since the claim. A
 * subfolder that is not there yet moves as a whole, with the files that follow. */
static dds_status_t move_in(commit_t *commit, const char *name)
{
    dds_folder_t *folder = commit->folder;
    if (!dds_file_type(folder->staging, name))
        return DDS_OK;
    const char *obstacle = dds_folder_obstacle(folder, name);
    if (obstacle)
        DDS_TRY(move_out(commit, obstacle));
    const char *subfolder = dds_subfolder_of(folder, name);
    if (subfolder && !dds_file_type(folder->descriptor, subfolder))
        name = subfolder;
    return move_file(commit, (move_t){folder->staging, folder->descriptor, name, name, NULL});
}

/* The steps of a commit. */

static dds_status_t stage_record(commit_t *commit)
{
    dds_folder_t *folder = commit->folder;
    if (ftruncate(folder->lock, 0) != 0) /* gives up the reserved room */
        return dds_write_failed(folder->path, errno, commit->error);
    dds_writer_t writer;
    DDS_TRY(dds_writer_open(&writer, dds_folder_staged(folder, DDS_RECORD_NAME),
                            dds_folder_path(folder, DDS_RECORD_NAME), commit->error));
    dds_write_text(&writer, DDS_RECORD_HEADING);
    for (int32_t i = 0; commit->amending && i < folder->previous.lines.count; i++)
        if (!holds(&folder->staged, folder->previous.lines.names[i] + DDS_RECORD_NAME_COLUMN))
            dds_write_format(&writer, "%s\n", folder->previous.lines.names[i]);
    for (int32_t i = 0; i < folder->staged.count; i++) {
        const char *line =
            dds_record_line(&folder->arena, folder->staging, folder->staged.names[i]);
        if (*line)
            dds_write_format(&writer, "%s\n", line);
    }
    dds_names_add(&folder->staged, DDS_RECORD_NAME, strlen(DDS_RECORD_NAME), NULL);
    return dds_writer_close(&writer, commit->error);
}

static dds_status_t check_sync(commit_t *commit, const char *name, int cause)
{
    return cause ? dds_write_failed(dds_folder_path(commit->folder, name), cause, commit->error)
                 : DDS_OK;
}

static dds_status_t move_out_previous(commit_t *commit)
{
    dds_folder_t *folder = commit->folder;
    const dds_names_t *files = &folder->previous.files;
    if (holds(files, DDS_SUMMARY_NAME) && dds_file_type(folder->descriptor, DDS_SUMMARY_NAME))
        DDS_TRY(move_out(commit, DDS_SUMMARY_NAME));

    /* A file that is gone is passed over, and so is one behind a link to another folder. */
    for (int32_t i = 0; i < files->count; i++)
        if (dds_folder_obstacle(folder, files->names[i]) == files->names[i])
            DDS_TRY(move_out(commit, files->names[i]));
    return DDS_OK;
}

static dds_status_t exchange(commit_t *commit)
{
    dds_folder_t *folder = commit->folder;
    DDS_TRY(stage_record(commit));
    const char *failed;
    const int cause = dds_sync_files(folder->staging, &folder->staged, &failed);
    DDS_TRY(check_sync(commit, failed, cause));

    if (!commit->amending)
        DDS_TRY(move_out_previous(commit));
    DDS_TRY(move_in(commit, DDS_RECORD_NAME));
    for (int32_t i = 0; i < folder->staged.count; i++)
        if (strcmp(folder->staged.names[i], DDS_SUMMARY_NAME) != 0)
            DDS_TRY(move_in(commit, folder->staged.names[i]));

    /* The summary vouches for the other files, so their names reach the disk before its own. */
    for (int32_t i = 0; i < folder->subfolders.count; i++) {
        const char *name = folder->subfolders.names[i];
        if (dds_file_type(folder->descriptor, name) == S_IFDIR)
            DDS_TRY(check_sync(commit, name, dds_sync_folder(folder->descriptor, name)));
    }
    if (holds(&folder->staged, DDS_SUMMARY_NAME)) {
        DDS_TRY(check_sync(commit, "", dds_sync_folder(folder->descriptor, ".")));
        DDS_TRY(move_in(commit, DDS_SUMMARY_NAME));
    }
    return check_sync(commit, "", dds_sync_folder(folder->descriptor, "."));
}

static dds_status_t exchange_or_undo(commit_t commit)
{
    dds_folder_t *folder = commit.folder;
    const size_t warned = commit.warnings ? commit.warnings->count : 0;
    dds_folder_lock(folder, LOCK_EX);
    const dds_status_t status = exchange(&commit);
    if (status != DDS_OK && undo_moves(&commit) && commit.warnings)
        commit.warnings->count = warned; /* no file is kept under another name after all */

    /* A subfolder goes if that has left it empty. */
    for (int32_t i = 0; status == DDS_OK && i < folder->subfolders.count; i++)
        unlinkat(folder->descriptor, folder->subfolders.names[i], AT_REMOVEDIR);
    dds_folder_lock(folder, LOCK_UN);
    if (status == DDS_OK)
        dds_remove_files(folder->backup, &folder->previous.files);
    return status;
}

dds_status_t dds_folder_commit(dds_folder_t *folder, dds_warnings_t *warnings, dds_error_t *error)
{
    return exchange_or_undo((commit_t){.folder = folder, .warnings = warnings, .error = error});
}

dds_status_t dds_folder_amend(dds_folder_t *folder, dds_warnings_t *warnings, dds_error_t *error)
{
    return exchange_or_undo(
        (commit_t){.folder = folder, .amending = true, .warnings = warnings, .error = error});
}
