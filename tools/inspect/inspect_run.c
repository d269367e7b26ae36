/* Finds out what a path is, and reads the run's statistics from it. */
#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/result/statistics_file.h"
#include "formats/stream/vertex_text.h"
#include "tools/inspect/inspect.h"

#define ACCEPTED "inspect takes an HDF5 result, a folder of run --keep, or a job's scratch"

static bool has_entry(const char *folder, const char *name)
{
    return access(kept_path(folder, name).text, F_OK) == 0;
}

static bool is_job_folder(const char *folder)
{
    return has_entry(folder, SCRATCH_RANK_PREFIX "0") || has_entry(folder, SCRATCH_LOCK_PREFIX "0");
}

/* Ends with dots where an item does not fit. */
static void append_item(char *list, size_t bytes, const char *item)
{
    size_t length = strlen(list);
    if (length + strlen(item) + sizeof ", , ..." <= bytes && !strstr(list, ", ..."))
        snprintf(list + length, bytes - length, "%s%s", length ? ", " : "", item);
    else if (!strstr(list, ", ..."))
        snprintf(list + length, bytes - length, ", ...");
}

/* A scratch directory stands for the one job in it. Any other folder is refused. */
static skerry_status look_inside(Run *run)
{
    DIR *folder = opendir(run->path);
    if (!folder)
        return error_set(run->budget->error, SKERRY_ERROR_IO, "%s: cannot open: %s", run->path,
                         strerror(errno));
    char found[512] = "";
    size_t jobs = 0;
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        Path path = kept_path(run->path, entry->d_name);
        if (entry->d_name[0] == '.' || strlen(path.text) >= sizeof run->folder)
            continue;
        bool is_job =
            text_starts(text_of(entry->d_name), SCRATCH_JOB_PREFIX) && is_job_folder(path.text);
        if (is_job && jobs++ == 0)
            memcpy(run->folder, path.text, sizeof run->folder);
        if (is_job || has_entry(path.text, SCRATCH_STATISTICS) || stored_file_is_result(path.text))
            append_item(found, sizeof found, entry->d_name);
    }
    closedir(folder);
    if (jobs == 1)
        return SKERRY_OK;
    return error_set(run->budget->error, SKERRY_ERROR_INPUT, "%s: %s; %s%s", run->path,
                     jobs ? "several jobs have their scratch here"
                          : "neither kept iterations nor a job's scratch",
                     *found ? "name one of these in it: " : ACCEPTED, found);
}

static skerry_status read_figures(Run *run)
{
    const StoredFile *file = &run->file;
    stored_file_text(file, "algorithm", run->algorithm, sizeof run->algorithm);
    stored_file_text(file, "command", run->command, sizeof run->command);
    if (strlen(run->command) == sizeof run->command - 1)
        memcpy(run->command + sizeof run->command - sizeof "...", "...", sizeof "...");
    if (run->finished) {
        TRY(stored_file_number(file, "components", &run->components));
        TRY(stored_file_number(file, "largest", &run->largest));
    }
    return statistics_read(file, run->budget, &run->statistics);
}

static skerry_status open_folder(Run *run)
{
    if (snprintf(run->folder, sizeof run->folder, "%s", run->path) >= (int)sizeof run->folder)
        return error_set(run->budget->error, SKERRY_ERROR_IO, "%s: cannot open: %s", run->path,
                         strerror(ENAMETOOLONG));
    if (!is_job_folder(run->folder) && !has_entry(run->folder, SCRATCH_STATISTICS))
        TRY(look_inside(run));
    run->kind = is_job_folder(run->folder) ? RUN_SCRATCH : RUN_KEPT;
    if (!has_entry(run->folder, SCRATCH_STATISTICS))
        return SKERRY_OK;
    run->file_path = kept_path(run->folder, SCRATCH_STATISTICS);
    TRY(stored_file_open(&run->file, run->file_path.text, &STATISTICS_FILE, run->budget->error));
    TRY(stored_file_number(&run->file, "job", &run->stamp));
    TRY(stored_file_number(&run->file, "finished", &run->finished));
    TRY(read_figures(run));
    return kept_list(run->folder, run->budget, &run->kept, &run->kept_count);
}

skerry_status run_open(Run *run, const char *path, Budget *budget)
{
    *run = (Run){path, budget, .kind = RUN_RESULT};
    struct stat entry;
    if (stat(path, &entry) == 0 && S_ISDIR(entry.st_mode))
        return open_folder(run);
    Error *error = budget->error;
    if (stored_file_open(&run->file, path, &RESULT_FILE, error) == SKERRY_ERROR_INPUT &&
        run->file.kind != &RESULT_FILE) {
        size_t length = strlen(error->message);
        snprintf(error->message + length, sizeof error->message - length, "; " ACCEPTED);
    }
    TRY(error->status);
    run->finished = true;
    return read_figures(run);
}

void run_close(Run *run)
{
    kept_names_close(&run->names);
    budget_free(run->budget, run->kept);
    statistics_free(&run->statistics, run->budget);
    stored_file_close(&run->file);
}

KeptList run_list_kept(const Run *run)
{
    KeptList list = {""};
    for (size_t first = 0, last = 0; first < run->kept_count; first = ++last) {
        while (last + 1 < run->kept_count && run->kept[last + 1].key == run->kept[last].key + 1)
            last++;
        char item[48];
        int length = snprintf(item, sizeof item, "%" PRIu64, run->kept[first].key);
        if (last > first)
            snprintf(item + length, sizeof item - (size_t)length, "-%" PRIu64, run->kept[last].key);
        append_item(list.text, sizeof list.text, item);
    }
    return list;
}

static const char *why_nothing_is_kept(const Run *run)
{
    if (run->kind != RUN_KEPT)
        return "it has only statistics; for the state of iterations, run with --keep DIR and "
               "inspect DIR";
    if (!run->finished)
        return "no iteration is kept yet, so it has only statistics";
    return run->statistics.iterations > 0
               ? "it has only statistics, since --keep-iterations named none that the job reached"
               : "the graph was solved in memory, with no iteration; --algorithm sv iterates on "
                 "any graph";
}

/* Half the memory stays for the query. */
skerry_status run_open_names(Run *run)
{
    if (run->kept_count == 0)
        return error_set(run->budget->error, SKERRY_ERROR_INPUT, "%s: %s", run->path,
                         why_nothing_is_kept(run));
    return kept_names_open(&run->names, run->folder, run->file.vertices, run->stamp, run->budget,
                           budget_left(run->budget) / 2);
}

skerry_status run_open_iteration(Run *run, uint64_t iteration, KeptFile *file)
{
    Error *error = run->budget->error;
    uint64_t found = 0;
    assert(run->kept_count > 0);
    *file = (KeptFile){.budget = run->budget};
    iteration = iteration ? iteration : run->kept[run->kept_count - 1].key;
    size_t after = count_not_above(run->kept, run->kept_count, (Pair){iteration, 0});
    if (after == 0 || run->kept[after - 1].key != iteration)
        return error_set(error, SKERRY_ERROR_INPUT,
                         "%s: iteration %" PRIu64 " is not kept; the job %s %" PRIu64
                         ", and the folder has %s",
                         run->path, iteration, run->finished ? "had" : "has ended",
                         run->statistics.iterations, run_list_kept(run).text);
    TRY(kept_open(file, kept_iteration_path(run->folder, iteration), &ITERATION_FILE, run->stamp,
                  run->budget));
    TRY(stored_file_number(&file->stored, "iteration", &found));
    return found == iteration
               ? SKERRY_OK
               : error_set(error, SKERRY_ERROR_INPUT, "%s: it holds iteration %" PRIu64,
                           file->path.text, found);
}

skerry_status run_vertex_name(Run *run, uint64_t id, VertexName *name)
{
    char *end = name->text;
    TRY(kept_names_print(&run->names, id, &end));
    *end = '\0';
    return SKERRY_OK;
}

skerry_status run_find_vertex(Run *run, const KeptFile *file, const char *text, uint64_t *id)
{
    KeptRow row;
    TRY(kept_names_find(&run->names, text, id, &row.found));
    if (row.found)
        TRY(kept_find(file, SNAPSHOT_VERTICES, *id, &row));
    if (row.found)
        return SKERRY_OK;
    Pair extremes;
    VertexName first;
    VertexName last;
    TRY(kept_extremes(file, SNAPSHOT_VERTICES, &extremes));
    TRY(run_vertex_name(run, extremes.key, &first));
    TRY(run_vertex_name(run, extremes.value, &last));
    return error_set(run->budget->error, SKERRY_ERROR_INPUT,
                     "%s: \"%s\" is not a vertex; the graph has %" PRIu64
                     " %s, from %.255s to %.255s, and --partitions lists them",
                     run->path, text_excerpt(text_of(text)).text, file->stored.vertex_count,
                     vertices_title(run->file.vertices).text, first.text, last.text);
}
