#include "proto/keys.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zmq.h>

enum { TEXT_LENGTH = 40 };
enum { COORDINATOR_PUBLIC, COORDINATOR_SECRET, PROCESS_PUBLIC, PROCESS_SECRET, FILE_COUNT };

static const char *const file_names[FILE_COUNT] = {"coordinator.public", "coordinator.secret",
                                                   "process.public", "process.secret"};

static dds_status_t locate(const char *folder, int file, char path[PATH_MAX], dds_error_t *error)
{
    if (folder[0] == '\0' ||
        snprintf(path, PATH_MAX, "%s/%s", folder, file_names[file]) >= PATH_MAX)
        return dds_fail(error, DDS_INVALID, "the name of the key folder is empty or too long");
    return DDS_OK;
}

/* Makes the folder, private, and any missing parents. */
static void make_folders(char *file_path)
{
    const char *last = strrchr(file_path, '/');
    for (char *slash = strchr(file_path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        (void)mkdir(file_path, slash + strspn(slash + 1, "/") == last ? 0700 : 0777);
        *slash = '/';
    }
}

static dds_status_t write_key(const char *path, const char *text, dds_error_t *error)
{
    const int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0 && errno == EEXIST)
        return dds_fail(error, DDS_INVALID,
                        "%s exists, and keys are never replaced: name a new folder", path);
    if (file < 0)
        return dds_fail(error, DDS_FAILED, "cannot create %s: %s", path, strerror(errno));
    const bool written = dprintf(file, "%s\n", text) == TEXT_LENGTH + 1;
    if (close(file) == 0 && written)
        return DDS_OK;
    dds_error_set(error, DDS_FAILED, "cannot write %s: %s", path, strerror(errno));
    (void)unlink(path);
    return DDS_FAILED;
}

dds_status_t dds_keys_generate(const char *folder, dds_error_t *error)
{
    char texts[FILE_COUNT][TEXT_LENGTH + 1];
    if (zmq_curve_keypair(texts[COORDINATOR_PUBLIC], texts[COORDINATOR_SECRET]) != 0 ||
        zmq_curve_keypair(texts[PROCESS_PUBLIC], texts[PROCESS_SECRET]) != 0)
        return dds_fail(error, DDS_FAILED, "this ZeroMQ library was built without CURVE");

    char paths[FILE_COUNT][PATH_MAX];
    for (int file = 0; file < FILE_COUNT; file++)
        DDS_TRY(locate(folder, file, paths[file], error));
    make_folders(paths[0]);

    /* All four files, or none. */
    for (int file = 0; file < FILE_COUNT; file++)
        if (write_key(paths[file], texts[file], error) != DDS_OK) {
            while (file-- > 0)
                (void)unlink(paths[file]);
            return error->status;
        }
    return DDS_OK;
}

/* White space and a byte-order mark are passed over, as a key may have been through an editor. */
static dds_status_t read_key(const char *folder, int which, uint8_t *key, dds_error_t *error)
{
    char path[PATH_MAX];
    DDS_TRY(locate(folder, which, path, error));
    FILE *file = fopen(path, "rbe");
    if (!file)
        return dds_fail(error, DDS_INVALID,
                        "cannot read the key %s: %s. Copy it from the folder that `ddsync keygen` "
                        "made for this run",
                        path, strerror(errno));
    unsigned char bytes[256];
    const size_t count = fread(bytes, 1, sizeof bytes, file);
    (void)fclose(file);

    char text[sizeof bytes + 1];
    size_t length = 0;
    for (size_t i = 0; i < count; i++)
        if (isgraph(bytes[i]))
            text[length++] = (char)bytes[i];
    text[length] = '\0';
    if (length != TEXT_LENGTH || !zmq_z85_decode(key, text))
        return dds_fail(error, DDS_INVALID,
                        "%s is not a key, which is 40 characters of Z85. Make keys with "
                        "`ddsync keygen DIR`",
                        path);
    return DDS_OK;
}

dds_status_t dds_keys_load(const char *folder, dds_key_holder_t holder, dds_keys_t *keys,
                           dds_error_t *error)
{
    const bool coordinator = holder == DDS_KEYS_COORDINATOR;
    uint8_t *own = coordinator ? keys->coordinator_public : keys->process_public;
    uint8_t *other = coordinator ? keys->process_public : keys->coordinator_public;
    DDS_TRY(
        read_key(folder, coordinator ? COORDINATOR_SECRET : PROCESS_SECRET, keys->secret, error));
    DDS_TRY(read_key(folder, coordinator ? PROCESS_PUBLIC : COORDINATOR_PUBLIC, other, error));

    /* The holder's public key follows from its secret one. */
    char secret_text[TEXT_LENGTH + 1];
    char public_text[TEXT_LENGTH + 1];
    zmq_z85_encode(secret_text, keys->secret, DDS_KEY_BYTES);
    if (zmq_curve_public(public_text, secret_text) != 0)
        return dds_fail(error, DDS_FAILED, "this ZeroMQ library was built without CURVE");
    zmq_z85_decode(own, public_text);
    return DDS_OK;
}
