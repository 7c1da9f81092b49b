/* Two locks keep runs apart. The one on the folder is held only while staging is set up or
 * results are exchanged. The one inside each staging folder is held for its run's life, so a
 * staging folder whose lock is free belongs to a run that was killed. */
#include "coordinator/files/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "coordinator/files/disk.h"
#include "coordinator/files/folder_state.h"

#define STAGING_PREFIX ".ddsync-staging-"
#define STAGING_LOCK ".lock"
#define AS_FOLDER (O_RDONLY | O_DIRECTORY | O_CLOEXEC)

enum { SPARE_BYTES = 32 << 10, BYTES_PER_NAME = 64, OPEN_ATTEMPTS = 5 };

const char *dds_folder_path(dds_folder_t *folder, const char *name)
{
    const bool slash = *name && folder->path[strlen(folder->path) - 1] != '/';
    return dds_arena_format(&folder->arena, "%s%s%s", folder->path, slash ? "/" : "", name);
}

const char *dds_folder_staged(dds_folder_t *folder, const char *name)
{
    return dds_arena_format(&folder->arena, "%s/%s", folder->staging_path, name);
}

/* Where the file system has no locks, runs are simply not kept apart. */
void dds_folder_lock(dds_folder_t *folder, int operation)
{
    (void)TEMP_FAILURE_RETRY(flock(folder->descriptor, operation));
    if (operation != LOCK_UN)
        folder->previous =
            dds_record_read(&folder->arena, dds_folder_path(folder, DDS_RECORD_NAME));
}

const char *dds_subfolder_of(dds_folder_t *folder, const char *name)
{
    const char *slash = strchr(name, '/');
    if (!slash)
        return NULL;
    const int32_t number = dds_names_add(&folder->subfolders, name, (size_t)(slash - name), NULL);
    return folder->subfolders.names[number];
}

mode_t dds_file_type(int folder, const char *name)
{
    struct stat status;
    return fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0 ? status.st_mode & S_IFMT : 0;
}

const char *dds_folder_obstacle(dds_folder_t *folder, const char *name)
{
    const char *subfolder = dds_subfolder_of(folder, name);
    const mode_t type = subfolder ? dds_file_type(folder->descriptor, subfolder) : S_IFDIR;
    if (type != 0 && type != S_IFDIR)
        return subfolder;
    return dds_file_type(folder->descriptor, name) != 0 ? name : NULL;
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

/* A killed run may have left gigabytes, where its user would not look. */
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
    for (size_t end = 1; folder->path[end - 1] != '\0'; end++) {
        if (folder->path[end] != '/' && folder->path[end] != '\0')
            continue;
        const char *path = dds_arena_text(&folder->arena, folder->path, end);
        int cause = access(path, F_OK) == 0 ? EEXIST : mkdir(path, 0777) == 0 ? 0 : errno;
        if (cause == 0) {
            dds_names_add(&folder->made, path, end, NULL);
            cause = dds_sync_folder(AT_FDCWD, dds_arena_format(&folder->arena, "%s/..", path));
        }
        if (cause != 0 && cause != EEXIST)
            return cause;
    }
    return 0;
}

static int make_staging(dds_folder_t *folder)
{
    folder->staging_path = mkdtemp((char *)dds_folder_path(folder, STAGING_PREFIX "XXXXXX"));
    if (!folder->staging_path || (folder->staging = open(folder->staging_path, AS_FOLDER)) < 0 ||
        mkdirat(folder->staging, DDS_BACKUP_NAME, 0777) != 0 ||
        (folder->backup = openat(folder->staging, DDS_BACKUP_NAME, AS_FOLDER)) < 0)
        return errno;
    folder->lock = openat(folder->staging, STAGING_LOCK, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (folder->lock < 0)
        return errno;
    flock(folder->lock, LOCK_EX | LOCK_NB);
    return 0;
}

static int open_once(dds_folder_t *folder)
{
    const int unmade = make_folders(folder);
    if (unmade != 0)
        return unmade;
    if (folder->descriptor >= 0)
        close(folder->descriptor);
    folder->descriptor = open(folder->path, AS_FOLDER);
    if (folder->descriptor < 0)
        return errno;
    dds_folder_lock(folder, LOCK_EX);
    remove_abandoned_staging(folder);
    const int cause = make_staging(folder);
    dds_folder_lock(folder, LOCK_UN);
    return cause;
}

dds_status_t dds_folder_open(const char *path, dds_folder_t **folder, dds_error_t *error)
{
    *folder = NULL;
    if (*path == '\0')
        return dds_fail(error, DDS_INVALID, "the result folder has no name; give one with --out");
    dds_folder_t *opened = dds_alloc(1, sizeof *opened);
    opened->path = dds_arena_text(&opened->arena, path, strlen(path));
    opened->descriptor = opened->staging = opened->backup = opened->lock = -1;
    opened->made.arena = opened->staged.arena = opened->subfolders.arena = &opened->arena;

    /* Another run that made the folder and then failed may take it away at any moment. */
    int cause = ENOENT;
    for (int attempt = 0; attempt < OPEN_ATTEMPTS && cause == ENOENT; attempt++)
        cause = open_once(opened);
    if (cause == 0) {
        *folder = opened;
        return DDS_OK;
    }
    dds_folder_close(opened);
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
    const int descriptors[] = {folder->lock, folder->backup, folder->staging, folder->descriptor};
    for (size_t i = 0; i < sizeof descriptors / sizeof *descriptors; i++)
        if (descriptors[i] >= 0)
            close(descriptors[i]);
    if (folder->staging_path)
        remove_tree(folder->staging_path);

    /* A refused run leaves nothing behind, so the folders that it made go if they are empty. */
    for (int32_t i = folder->made.count; i > 0; i--)
        rmdir(folder->made.names[i - 1]);
    dds_arena_free(&folder->arena);
    dds_free(folder);
}

/* Staging files. */

/* The user's own file that `name` would displace, or NULL. */
static const char *users_file(dds_folder_t *folder, const char *name)
{
    const char *found = dds_folder_obstacle(folder, name);
    const bool result =
        found == name && dds_names_find(&folder->previous.files, name, strlen(name)) >= 0;
    return result ? NULL : found;
}

dds_status_t dds_folder_claim(dds_folder_t *folder, const char *name, dds_error_t *error)
{
    if (!dds_record_accepts(name))
        return dds_fail(error, DDS_INVALID, "%s cannot be the name of a result file",
                        DDS_QUOTE(name));
    if (!users_file(folder, name))
        return DDS_OK;

    /* Another run may have put it there since the record was read. */
    dds_folder_lock(folder, LOCK_SH);
    const char *theirs = users_file(folder, name);
    dds_folder_lock(folder, LOCK_UN);
    if (!theirs)
        return DDS_OK;
    return dds_fail(error, DDS_INVALID,
                    "%s is not one of ddsync's results, and a result would overwrite it; choose "
                    "another --out, or move the file",
                    DDS_SHOW(dds_folder_path(folder, theirs)));
}

/* A run that fills the disk must still write its summary and commit its rows, so the lock file
 * holds room for that. Where room cannot be held for another cause than a full disk, the run goes
 * on. */
dds_status_t dds_folder_reserve(dds_folder_t *folder, size_t bytes, dds_error_t *error)
{
    const int cause = posix_fallocate(folder->lock, folder->room, (off_t)bytes);
    if (cause == ENOSPC || cause == EDQUOT)
        return dds_write_failed(folder->path, cause, error);
    folder->room += (off_t)bytes;
    return DDS_OK;
}

/* A new file needs a line of the record and an entry in a folder, and a previous one needs an entry
 * in the backup. */
static dds_status_t reserve_for_commit(dds_folder_t *folder, const char *name, dds_error_t *error)
{
    size_t bytes = 2 * strlen(name) + BYTES_PER_NAME;
    if (folder->commit_room == 0)
        bytes += SPARE_BYTES + (size_t)folder->previous.files.count * BYTES_PER_NAME;
    DDS_TRY(dds_folder_reserve(folder, bytes, error));
    folder->commit_room += (off_t)bytes;
    return DDS_OK;
}

dds_status_t dds_folder_create(dds_folder_t *folder, const char *name, dds_writer_t *writer,
                               dds_error_t *error)
{
    *writer = (dds_writer_t){0};
    DDS_TRY(dds_folder_claim(folder, name, error));

    if (strcmp(name, DDS_SUMMARY_NAME) != 0)
        DDS_TRY(reserve_for_commit(folder, name, error));
    else if (ftruncate(folder->lock, folder->commit_room) == 0) /* the summary gets the rest */
        folder->room = folder->commit_room;
    dds_names_add(&folder->staged, name, strlen(name), NULL);

    const char *shown = dds_folder_path(folder, name), *subfolder = dds_subfolder_of(folder, name);
    if (subfolder && mkdirat(folder->staging, subfolder, 0777) != 0 && errno != EEXIST)
        return dds_write_failed(shown, errno, error);
    return dds_writer_open(writer, dds_folder_staged(folder, name), shown, error);
}
