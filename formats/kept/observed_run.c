#include "formats/kept/observed_run.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/kept/kept_write.h"
#include "lib/base/base.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"
#include "lib/observe/observer.h"

/* Returns whether the list is well formed. */
static bool search_list(const char *list, uint64_t iteration, bool *found)
{
    *found = false;
    for (const char *at = list; isdigit((unsigned char)*at);) {
        char *end = NULL;
        uint64_t first = strtoull(at, &end, 10);
        uint64_t last = first;
        if (*end == '-')
            last = isdigit((unsigned char)*++end) ? strtoull(end, &end, 10) : UINT64_MAX;
        *found |= first <= iteration && iteration <= last;
        if (first == 0 || last < first || *end != ',')
            return first > 0 && last >= first && !*end;
        at = end + 1;
    }
    return false;
}

bool iteration_list_is_valid(const char *list)
{
    bool found = false;
    return search_list(list, 0, &found);
}

bool algorithm_is_observable(skerry_algorithm algorithm)
{
    return algorithm <= SKERRY_ALGORITHM_SV_BALANCED;
}

static Comm *comm_of(const ObservedRun *run)
{
    return job_workspace(run->job)->comm;
}

static skerry_status unusable(const ObservedRun *run, const char *cause)
{
    return skerry_fail(run->job, SKERRY_ERROR_IO, "%s: cannot keep iterations there: %s",
                       run->options.folder, cause);
}

/* Like kept_kind_of, but it also knows partial files. */
static const FileKind *kind_of(const char *name, uint64_t *iteration, bool *partial)
{
    char whole[NAME_MAX + 1];
    size_t length = strlen(name);
    size_t stem = length - min_u64(length, strlen(KEPT_PARTIAL));
    *partial = strcmp(name + stem, KEPT_PARTIAL) == 0;
    snprintf(whole, sizeof whole, "%.*s", (int)(*partial ? stem : length), name);
    return kept_kind_of(whole, iteration);
}

/* Refuses a file that is in the way. With `clear`, removes one that this job cannot resume with. */
static skerry_status check_entry(ObservedRun *run, const char *name, bool clear)
{
    uint64_t iteration = 0;
    uint64_t stamp = 0;
    bool partial = false;
    const FileKind *kind = kind_of(name, &iteration, &partial);
    if (!kind)
        return SKERRY_OK;
    Path path = kept_path(run->options.folder, name);
    if (!partial) {
        Error error = {0};
        StoredFile file;
        if (stored_file_open(&file, path.text, kind, &error) == SKERRY_OK)
            stored_file_number(&file, "job", &stamp);
        stored_file_close(&file);
        if (error.status != SKERRY_OK)
            return skerry_fail(run->job, SKERRY_ERROR_IO,
                               "%s; --keep would replace it, so move it or name another folder",
                               error.message);
    }
    if (!clear)
        return SKERRY_OK;
    const Recorder *recorder = job_recorder(run->job);
    if (stamp != recorder->stamp || iteration > recorder->count - recorder->running)
        return unlink(path.text) == 0 ? SKERRY_OK : unusable(run, strerror(errno));
    run->kept += kind == &ITERATION_FILE;
    run->has_names |= kind == &NAMES_FILE;
    return SKERRY_OK;
}

static skerry_status check_folder(ObservedRun *run, bool clear)
{
    DIR *folder = opendir(run->options.folder);
    if (!folder)
        return unusable(run, strerror(errno));
    skerry_status status = SKERRY_OK;
    for (const struct dirent *entry = NULL;
         errno = 0, status == SKERRY_OK && (entry = readdir(folder));)
        status = check_entry(run, entry->d_name, clear);
    if (errno)
        status = unusable(run, strerror(errno));
    closedir(folder);
    return status;
}

static bool holds_output(const char *folder, const Output *output)
{
    char path[PATH_MAX];
    uint64_t iteration = 0;
    bool partial = false;
    return output && realpath(folder, path) && strcmp(path, output->folder) == 0 &&
           kind_of(strrchr(output->path, '/') + 1, &iteration, &partial);
}

static skerry_status claim(ObservedRun *run, const Output *output)
{
    const char *folder = run->options.folder;
    if (strlen(folder) >= FOLDER_BYTES)
        return unusable(run, strerror(ENAMETOOLONG));
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        return unusable(run, strerror(errno));
    if (access(folder, W_OK) != 0)
        return unusable(run, strerror(errno));
    LockWait wait = {.progress = job_workspace(run->job)->progress};
    LockState state = lock_take(&run->lock, folder, "/" LOCK_SUFFIX, wait);
    if (state == LOCK_FREE)
        state = lock_cover(&run->lock, folder);
    if (state != LOCK_FREE)
        return unusable(run, lock_cause(&run->lock, state, "does").text);
    if (holds_output(folder, output))
        return unusable(run, "one of the files would have the output's name");
    return check_folder(run, false);
}

skerry_status observed_run_open(ObservedRun *run, const Output *output)
{
    if (run->options.folder || run->options.stop_after > 0)
        job_show_vertices(run->job);
    if (run->options.stop_after > 0 && !job_checkpoints(run->job)->enabled)
        skerry_fail(run->job, SKERRY_ERROR_ARGUMENT,
                    "--stop-after needs a checkpoint, which a job cannot make if it reads a pipe, "
                    "or has no -o while another runs on the same inputs");
    else if (run->options.folder && comm_of(run)->rank == 0)
        claim(run, output);
    return skerry_agree(run->job);
}

static bool is_wanted(void *state, uint64_t iteration)
{
    const KeepOptions *options = &((ObservedRun *)state)->options;
    bool found = true;
    if (options->list)
        search_list(options->list, iteration, &found);
    return options->folder && found;
}

static skerry_status write_snapshot(void *state, Snapshot *snapshot)
{
    ObservedRun *run = state;
    KeptTarget target = {run->job, run->options.folder, run->provenance};
    job_note_vertices(run->job, snapshot->tables[SNAPSHOT_VERTICES].total);
    if (job_dictionary(run->job) && !run->has_names) {
        Progress *progress = snapshot->work->progress;
        const Progress before = *progress;
        TRY(kept_write_names(target));
        progress_return(progress, &before);
    }
    run->has_names = true;
    run->kept++;
    return kept_write_iteration(target, snapshot);
}

static skerry_status publish(ObservedRun *run, bool finished)
{
    skerry_job *job = run->job;
    Statistics statistics = {0};
    if (job_gather_statistics(job, &statistics) == SKERRY_OK && comm_of(run)->rank == 0) {
        KeptTarget target = {job, job_checkpoints(job)->scratch->folders[0], run->provenance};
        if (statistics.iterations > 0 || statistics.steps.rows > 0)
            kept_write_statistics(target, &statistics, finished, false);
        target.folder = run->options.folder;
        if (target.folder)
            kept_write_statistics(target, &statistics, finished, true);
    }
    statistics_free(&statistics, job_workspace(job)->budget);
    return comm_agree(comm_of(run));
}

static skerry_status publish_so_far(void *run)
{
    return publish(run, false);
}

static skerry_status begin(ObservedRun *run)
{
    Comm *comm = comm_of(run);
    Recorder *recorder = job_recorder(run->job);
    if (recorder->stamp == 0)
        recorder->stamp = machine_unique_word() | 1;
    TRY(comm_reduce(comm, &recorder->stamp, 1, MPI_MAX));
    if (run->options.folder && comm->rank == 0)
        TRY(check_folder(run, true));
    TRY(comm_reduce(comm, &run->has_names, 1, MPI_MAX));
    return publish(run, false);
}

static void note_nothing_kept(const ObservedRun *run)
{
    uint64_t iterations = skerry_get_summary(run->job)->iterations;
    char text[128] = "no iteration is kept, since the graph was solved in memory; "
                     "--algorithm sv iterates on any graph";
    if (iterations > 0)
        snprintf(text, sizeof text, "no iteration is kept; the job ended after iteration %" PRIu64,
                 iterations);
    run->note(run->options.folder, text);
}

skerry_status observed_run_solve(ObservedRun *run)
{
    Recorder *recorder = job_recorder(run->job);
    Observer observer = {is_wanted,
                         write_snapshot,
                         publish_so_far,
                         run,
                         .stop_after = run->options.stop_after,
                         .keeps = run->options.folder != NULL};
    recorder->observer = &observer;
    if (begin(run) == SKERRY_OK && skerry_run(run->job) == SKERRY_OK)
        publish(run, true);
    recorder->observer = NULL;
    TRY(skerry_agree(run->job));
    if (run->lock.is_held && run->kept == 0 && run->note)
        note_nothing_kept(run);
    return SKERRY_OK;
}

void observed_run_close(ObservedRun *run)
{
    lock_release(&run->lock, true);
}
