/* Two locks keep runs apart. The one on the folder is held briefly, while staging is set up or
 * results are exchanged. The one inside each staging folder is held for its run's life, so a
 * staging folder whose lock is free belongs to a run that was killed. */
#include "coordinator/files/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "coordinator/files/folder_state.h"

#define STAGING_PREFIX ".ddsync-staging-"
#define STAGING_LOCK ".lock"
#define SUMMARY_ROOM ".summary-room"
#define RECORD_ROOM ".record-room"

enum { BLOCK_BYTES = 4096, OPEN_ATTEMPTS = 5 };

const char *dds_folder_path(dds_folder_t *folder, const char *name)
{
    const bool slash = folder->path[strlen(folder->path) - 1] == '/';
    return dds_arena_format(&folder->arena, "%s%s%s", folder->path, slash ? "" : "/", name);
}

const char *dds_folder_staged(dds_folder_t *folder, const char *name)
{
    return dds_arena_format(&folder->arena, "%s/%s", folder->staging_path, name);
}

/* Where the file system has no locks, runs are simply not kept apart. */
void dds_folder_lock(dds_folder_t *folder, int operation)
{
    while (flock(folder->descriptor, operation) != 0 && errno == EINTR)
        continue;
}

void dds_folder_read_record(dds_folder_t *folder)
{
    folder->previous = (dds_file_record_t){.files.arena = &folder->arena};
    dds_record_read(&folder->previous, dds_folder_path(folder, DDS_RECORD_NAME));
}

bool dds_subfolder_of(const char *name, char subfolder[NAME_MAX + 1])
{
    const size_t length = strcspn(name, "/");
    (void)snprintf(subfolder, NAME_MAX + 1, "%.*s", (int)length, name);
    return name[length] == '/';
}

/* Opening and closing. */

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    (void)remove(path);
    return 0;
}

static void remove_tree(const char *path)
{
    nftw(path, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void remove_abandoned_staging(dds_folder_t *folder)
{
    DIR *listing = opendir(folder->path);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        if (strncmp(entry->d_name, STAGING_PREFIX, strlen(STAGING_PREFIX)) != 0)
            continue;
        const char *path = dds_folder_path(folder, entry->d_name);
        const int lock =
            open(dds_arena_format(&folder->arena, "%s/" STAGING_LOCK, path), O_RDWR | O_CLOEXEC);
        const bool abandoned = lock < 0 ? errno == ENOENT : flock(lock, LOCK_EX | LOCK_NB) == 0;
        if (lock >= 0)
            close(lock);
        if (abandoned)
            remove_tree(path);
    }
    closedir(listing);
}

/* Like `mkdir -p`. Returns an errno, as do the next two. */
static int make_folders(dds_folder_t *folder)
{
    char *path = folder->path;
    for (size_t end = 1; path[end - 1] != '\0'; end++) {
        const char held = path[end];
        if (held != '/' && held != '\0')
            continue;
        path[end] = '\0';
        const int cause = access(path, F_OK) == 0 ? EEXIST : mkdir(path, 0777) == 0 ? 0 : errno;
        path[end] = held;
        if (cause != 0 && cause != EEXIST)
            return cause;
        if (cause == 0 && folder->first_made == 0)
            folder->first_made = end;
    }
    return 0;
}

static int make_staging(dds_folder_t *folder)
{
    folder->staging_path = mkdtemp((char *)dds_folder_path(folder, STAGING_PREFIX "XXXXXX"));
    if (!folder->staging_path)
        return errno;
    folder->staging = open(folder->staging_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->staging < 0)
        return errno;
    folder->staging_lock =
        openat(folder->staging, STAGING_LOCK, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (folder->staging_lock < 0)
        return errno;
    flock(folder->staging_lock, LOCK_EX | LOCK_NB);
    return 0;
}

static int enter(dds_folder_t *folder)
{
    const int unmade = make_folders(folder);
    if (unmade != 0)
        return unmade;
    if (folder->descriptor >= 0)
        close(folder->descriptor);
    folder->descriptor = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->descriptor < 0)
        return errno;
    dds_folder_lock(folder, LOCK_EX);
    remove_abandoned_staging(folder);
    dds_folder_read_record(folder);
    const int cause = make_staging(folder);
    dds_folder_lock(folder, LOCK_UN);
    return cause;
}

dds_status_t dds_folder_open(const char *path, dds_folder_t **folder, dds_error_t *error)
{
    *folder = NULL;
    if (*path == '\0')
        return dds_fail(error, DDS_INVALID, "the result folder has no name; give one with --out");
    dds_folder_t *made = dds_alloc(1, sizeof *made);
    made->path = dds_arena_text(&made->arena, path, strlen(path));
    made->descriptor = made->staging = made->staging_lock = -1;
    made->staged.files.arena = &made->arena;
    made->record_bytes = DDS_RECORD_HEADING_BYTES;

    /* Another run that made the folder and then failed may take it away at any moment. */
    int cause = ENOENT;
    for (int attempt = 0; attempt < OPEN_ATTEMPTS && cause == ENOENT; attempt++)
        cause = enter(made);
    if (cause == 0) {
        *folder = made;
        return DDS_OK;
    }
    dds_folder_close(made);
    if (cause == ENOTDIR)
        return dds_fail(error, DDS_INVALID,
                        "%s cannot be the result folder, since a file is in the way; choose "
                        "another --out",
                        DDS_SHOW(path));
    return dds_fail(error, DDS_FAILED, "cannot write in the folder %s: %s; choose another --out",
                    DDS_SHOW(path), strerror(cause));
}

void dds_folder_close(dds_folder_t *folder)
{
    if (!folder)
        return;
    const int descriptors[] = {folder->staging_lock, folder->staging, folder->descriptor};
    for (size_t i = 0; i < sizeof descriptors / sizeof *descriptors; i++)
        if (descriptors[i] >= 0)
            close(descriptors[i]);
    if (folder->staging_path)
        remove_tree(folder->staging_path);

    /* Of the folders that were made for it, only the empty ones go. */
    for (size_t end = strlen(folder->path); folder->first_made > 0 && end >= folder->first_made;
         end--)
        if (folder->path[end] == '/' || folder->path[end] == '\0') {
            folder->path[end] = '\0';
            rmdir(folder->path);
        }
    dds_arena_free(&folder->arena);
    free(folder);
}

/* Staging files. */

/* The user's own file that `name` would displace, or NULL. */
static const char *obstacle(dds_folder_t *folder, const char *name, char subfolder[NAME_MAX + 1])
{
    struct stat status;
    if (dds_subfolder_of(name, subfolder)) {
        if (fstatat(folder->descriptor, subfolder, &status, AT_SYMLINK_NOFOLLOW) != 0)
            return NULL;
        if (!S_ISDIR(status.st_mode))
            return subfolder;
    }
    const bool foreign = dds_names_find(&folder->previous.files, name, strlen(name)) < 0 &&
                         fstatat(folder->descriptor, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
    return foreign ? name : NULL;
}

dds_status_t dds_folder_claim(dds_folder_t *folder, const char *name, dds_error_t *error)
{
    if (!dds_record_accepts(name))
        return dds_fail(error, DDS_INVALID, "%s cannot be the name of a result file",
                        DDS_QUOTE(name));
    char subfolder[NAME_MAX + 1];
    if (!obstacle(folder, name, subfolder))
        return DDS_OK;

    /* Another run may have put it there since the record was read. */
    dds_folder_lock(folder, LOCK_SH);
    dds_folder_read_record(folder);
    const char *theirs = obstacle(folder, name, subfolder);
    dds_folder_lock(folder, LOCK_UN);
    if (!theirs)
        return DDS_OK;
    return dds_fail(error, DDS_INVALID,
                    "%s is not one of ddsync's results, and a result would overwrite it; choose "
                    "another --out, or move the file",
                    DDS_SHOW(dds_folder_path(folder, theirs)));
}

/* Only a full disk is a failure: where room cannot be held for another cause, the run goes on. */
static dds_status_t hold_room(dds_folder_t *folder, const char *name, size_t bytes,
                              dds_error_t *error)
{
    const int descriptor = openat(folder->staging, name, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    const int cause = descriptor < 0 ? errno : posix_fallocate(descriptor, 0, (off_t)bytes);
    if (descriptor >= 0)
        close(descriptor);
    return cause == ENOSPC || cause == EDQUOT ? dds_write_failed(folder->path, cause, error)
                                              : DDS_OK;
}

dds_status_t dds_folder_reserve(dds_folder_t *folder, size_t bytes, dds_error_t *error)
{
    return hold_room(folder, SUMMARY_ROOM, bytes + BLOCK_BYTES, error);
}

void dds_folder_release_room(dds_folder_t *folder)
{
    unlinkat(folder->staging, SUMMARY_ROOM, 0);
    unlinkat(folder->staging, RECORD_ROOM, 0);
    folder->record_room = 0;
}

/* Keeps room for the record too, without which nothing could be committed on a full disk. */
static dds_status_t add_to_record(dds_folder_t *folder, const char *name, dds_error_t *error)
{
    folder->record_bytes += strlen(name) + DDS_RECORD_LINE_BYTES;
    if (folder->record_bytes > folder->record_room) {
        const size_t room = (folder->record_bytes / BLOCK_BYTES + 1) * BLOCK_BYTES;
        DDS_TRY(hold_room(folder, RECORD_ROOM, room, error));
        folder->record_room = room;
    }
    dds_record_set(&folder->staged, name, 0);
    return DDS_OK;
}

dds_status_t dds_folder_create(dds_folder_t *folder, const char *name, dds_writer_t *writer,
                               dds_error_t *error)
{
    *writer = (dds_writer_t){0};
    DDS_TRY(dds_folder_claim(folder, name, error));
    if (strcmp(name, DDS_SUMMARY_NAME) == 0)
        unlinkat(folder->staging, SUMMARY_ROOM, 0);
    DDS_TRY(add_to_record(folder, name, error));

    char subfolder[NAME_MAX + 1];
    const char *shown = dds_folder_path(folder, name);
    if (dds_subfolder_of(name, subfolder) && mkdirat(folder->staging, subfolder, 0777) != 0 &&
        errno != EEXIST)
        return dds_write_failed(shown, errno, error);
    return dds_writer_open(writer, dds_folder_staged(folder, name), shown, error);
}
