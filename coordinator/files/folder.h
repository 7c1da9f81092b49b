/* The --out folder. Results are written in a hidden staging folder inside it, and take the place of
 * the previous results only at the commit. A hidden record says which files are ddsync's; no other
 * file is ever removed or overwritten. Several runs may use one folder at once, and the last to
 * commit is the one that stays.
 *
 * A `name` is a path inside the folder, at most one subfolder deep: "trace.csv", "data/a.csv". */
#ifndef DDS_COORDINATOR_FILES_FOLDER_H
#define DDS_COORDINATOR_FILES_FOLDER_H

#include "coordinator/files/text.h"
#include "coordinator/files/writer.h"

typedef struct dds_folder dds_folder_t;

/* Creates the folder and its parents as needed, and clears away what killed runs have staged.
 * A path that is not a folder is DDS_INVALID; one that cannot be written is DDS_FAILED. */
dds_status_t dds_folder_open(const char *path, dds_folder_t **folder, dds_error_t *error);

/* DDS_INVALID where a file of the user's is in the way of `name`. Call it before the work begins
 * for each file that is created only later. */
dds_status_t dds_folder_claim(dds_folder_t *folder, const char *name, dds_error_t *error);

/* Claims `name` and opens it in staging. The caller closes the writer before the commit. */
dds_status_t dds_folder_create(dds_folder_t *folder, const char *name, dds_writer_t *writer,
                               dds_error_t *error);

/* The paths of `name` after the commit, and until it. They last as the folder does. The name ""
 * is the folder itself. */
const char *dds_folder_path(dds_folder_t *folder, const char *name);
const char *dds_folder_staged(dds_folder_t *folder, const char *name);

/* Holds `bytes` of the disk, until "summary.json" is created or the results are committed. */
dds_status_t dds_folder_reserve(dds_folder_t *folder, size_t bytes, dds_error_t *error);

/* Removes the previous results, summary.json first, and moves the new ones in, summary.json last.
 * A previous result that the user has edited is renamed ("scenario.kept.yaml"), with a warning.
 * After DDS_OK the new results survive a power cut. A failure puts the previous results back. */
dds_status_t dds_folder_commit(dds_folder_t *folder, dds_warnings_t *warnings, dds_error_t *error);

/* Commits beside the previous results: only files of the same names are replaced, each atomically.
 * This is how report.html is drawn again. */
dds_status_t dds_folder_amend(dds_folder_t *folder, dds_warnings_t *warnings, dds_error_t *error);

/* Discards what is not committed, and the folder itself if it is new and empty. NULL is fine. */
void dds_folder_close(dds_folder_t *folder);

#endif
