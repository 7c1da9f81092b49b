/* `ddsync report` on the folders of runs. */
#include <sys/stat.h>
#include <unistd.h>

#include "common/version.h"
#include "coordinator/files/json.h"
#include "coordinator/report/page.h"
#include "coordinator/report/report.h"

static dds_status_t check_run(const json_object *run, const char *path, dds_error_t *error)
{
    const double version = dds_json_get_number(run, "version");
    if (version > DDS_FORMAT_VERSION)
        return dds_fail(error, DDS_INVALID,
                        "%s has format %g, and this ddsync reads format %d: install a newer one",
                        DDS_SHOW(path), version, DDS_FORMAT_VERSION);
    if (!(version >= 1) || !dds_json_get(run, "verdict", json_type_string) ||
        !dds_json_get(run, "agents", json_type_array))
        return dds_fail(error, DDS_INVALID,
                        "%s is not as ddsync writes it: run the folder's scenario.yaml again",
                        DDS_SHOW(path));
    return DDS_OK;
}

/* Adds the folder's report.json to `runs`, with the folder's name. */
static dds_status_t read_run(dds_arena_t *arena, const char *folder, json_object *runs,
                             dds_error_t *error)
{
    struct stat found;
    if (stat(folder, &found) != 0 || !S_ISDIR(found.st_mode))
        return dds_fail(error, DDS_INVALID, "%s is not a folder: name the --out folder of a run",
                        DDS_SHOW(folder));
    const char *path = dds_arena_format(arena, "%s/report.json", folder);
    if (access(path, F_OK) != 0)
        return dds_fail(error, DDS_INVALID,
                        "%s holds no report.json: name the --out folder of a run, or run its "
                        "scenario.yaml again",
                        DDS_SHOW(folder));
    json_object *run;
    DDS_TRY(dds_json_read(path, &run, error));
    json_object_array_add(runs, run);
    return check_run(run, path, error);
}

static bool same_folder(const char *one, const char *other)
{
    struct stat first, second;
    return stat(one, &first) == 0 && stat(other, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Results must not mix: a run's page cannot take the place of another run's or a sweep's. */
static dds_status_t check_destination(dds_arena_t *arena, const char *folder, const char *out,
                                      dds_error_t *error)
{
    if (!same_folder(folder, out) &&
        (access(dds_arena_format(arena, "%s/summary.json", out), F_OK) == 0 ||
         access(dds_arena_format(arena, "%s/sweep.csv", out), F_OK) == 0))
        return dds_fail(error, DDS_INVALID,
                        "%s holds other results, with a report.html of their own: choose another "
                        "--out",
                        DDS_SHOW(out));
    return DDS_OK;
}

static dds_status_t save(const char *out, const char *name, json_object *data,
                         dds_warnings_t *warnings, dds_error_t *error)
{
    dds_folder_t *folder;
    DDS_TRY(dds_folder_open(out, &folder, error));
    const char *text = json_object_to_json_string_ext(data, JSON_C_TO_STRING_NOSLASHESCAPE);
    dds_status_t status = dds_page_write(folder, name, text, error);
    if (status == DDS_OK)
        status = dds_folder_amend(folder, warnings, error);
    dds_folder_close(folder);
    return status;
}

dds_status_t dds_report_runs(dds_arena_t *arena, const char *const *folders, size_t count,
                             const char *out, const char **path, dds_warnings_t *warnings,
                             dds_error_t *error)
{
    if (count > DDS_MAX_COMPARED_RUNS)
        return dds_fail(error, DDS_INVALID,
                        "%zu runs are more than one plot can tell apart: compare up to %d, or use "
                        "'ddsync sweep'",
                        count, DDS_MAX_COMPARED_RUNS);
    const char *name = count == 1 ? "report.html" : "comparison.html";
    out = out ? out : folders[0];
    *path = dds_arena_format(arena, "%s%s%s", out, *out && out[strlen(out) - 1] == '/' ? "" : "/",
                             name);

    json_object *comparison = json_object_new_object();
    json_object *runs = json_object_new_array(), *labels = json_object_new_array();
    dds_json_put(comparison, "kind", json_object_new_string("comparison"));
    dds_json_put(comparison, "folders", labels);
    dds_json_put(comparison, "runs", runs);
    dds_status_t status = DDS_OK;
    for (size_t i = 0; i < count && status == DDS_OK; i++) {
        json_object_array_add(labels, json_object_new_string(folders[i]));
        status = read_run(arena, folders[i], runs, error);
    }
    if (status == DDS_OK && count == 1)
        status = check_destination(arena, folders[0], out, error);
    if (status == DDS_OK)
        status = save(out, name, count == 1 ? json_object_array_get_idx(runs, 0) : comparison,
                      warnings, error);
    json_object_put(comparison);
    return status;
}
