#include "formats/kept/watch.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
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

bool watch_follows(skerry_algorithm algorithm)
{
    return algorithm <= SKERRY_ALGORITHM_SV_BALANCED;
}

static Comm *comm_of(const Watch *watch)
{
    return job_workspace(watch->job)->comm;
}

static skerry_status unusable(const Watch *watch, const char *cause)
{
    return skerry_fail(watch->job, SKERRY_ERROR_IO, "%s: cannot keep iterations there: %s",
                       watch->options.folder, cause);
}

/* The same for a file that is still partial. */
static const FileKind *kind_of(const char *name, uint64_t *iteration, bool *partial)
{
    char whole[NAME_MAX + 1];
    size_t length = strlen(name);
    size_t stem = length - min_u64(length, strlen(KEPT_PARTIAL));
    *partial = strcmp(name + stem, KEPT_PARTIAL) == 0;
    snprintf(whole, sizeof whole, "%.*s", (int)(*partial ? stem : length), name);
    return kept_kind_of(whole, iteration);
}

/* Refuses a file that is in the way. With `clear`, removes one that this job cannot go on from. */
static skerry_status survey_entry(Watch *watch, const char *name, bool clear)
{
    uint64_t iteration = 0;
    uint64_t stamp = 0;
    bool partial = false;
    const FileKind *kind = kind_of(name, &iteration, &partial);
    if (!kind)
        return SKERRY_OK;
    Path path = kept_path(watch->options.folder, name);
    if (!partial) {
        Error error = {0};
        StoredFile file;
        if (stored_file_open(&file, path.text, kind, &error) == SKERRY_OK)
            stored_file_number(&file, "job", &stamp);
        stored_file_close(&file);
        if (error.status != SKERRY_OK)
            return skerry_fail(watch->job, SKERRY_ERROR_IO,
                               "%s; --keep would replace it, so move it or name another folder",
                               error.message);
    }
    if (!clear)
        return SKERRY_OK;
    const Recorder *recorder = job_recorder(watch->job);
    if (stamp != recorder->stamp || iteration > recorder->count - recorder->running)
        return unlink(path.text) == 0 ? SKERRY_OK : unusable(watch, strerror(errno));
    watch->kept += kind == &ITERATION_FILE;
    watch->has_names |= kind == &NAMES_FILE;
    return SKERRY_OK;
}

static skerry_status survey(Watch *watch, bool clear)
{
    DIR *folder = opendir(watch->options.folder);
    if (!folder)
        return unusable(watch, strerror(errno));
    skerry_status status = SKERRY_OK;
    for (const struct dirent *entry = NULL; status == SKERRY_OK && (entry = readdir(folder));)
        status = survey_entry(watch, entry->d_name, clear);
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

/* Some cluster file systems have no locks; the folder is then unguarded. */
static skerry_status claim(Watch *watch, const Output *output)
{
    const char *folder = watch->options.folder;
    if (strlen(folder) >= FOLDER_BYTES)
        return unusable(watch, strerror(ENAMETOOLONG));
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        return unusable(watch, strerror(errno));
    watch->lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (watch->lock < 0 || access(folder, W_OK) != 0)
        return unusable(watch, strerror(errno));
    if (flock(watch->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return unusable(watch, "another running job does");
    if (holds_output(folder, output))
        return unusable(watch, "one of the files would have the output's name");
    return survey(watch, false);
}

skerry_status watch_open(Watch *watch, const Output *output)
{
    if (watch->options.stop_after > 0 && !job_checkpoints(watch->job)->enabled)
        skerry_fail(watch->job, SKERRY_ERROR_ARGUMENT,
                    "--stop-after needs a checkpoint, which a job cannot make if it reads a pipe, "
                    "or has no -o while another runs on the same inputs");
    else if (watch->options.folder && comm_of(watch)->rank == 0)
        claim(watch, output);
    return skerry_agree(watch->job);
}

static bool wants(void *state, uint64_t iteration)
{
    const WatchOptions *options = &((Watch *)state)->options;
    bool found = true;
    if (options->list)
        search_list(options->list, iteration, &found);
    return options->folder && found;
}

static skerry_status take(void *state, Snapshot *snapshot)
{
    Watch *watch = state;
    KeptPlace place = {watch->job, watch->options.folder, watch->origin};
    job_note_vertices(watch->job, snapshot->tables[SNAPSHOT_VERTICES].total);
    if (job_dictionary(watch->job) && !watch->has_names) {
        Progress *progress = snapshot->work->progress;
        const Progress before = *progress;
        TRY(kept_write_names(place));
        progress_return(progress, &before);
    }
    watch->has_names = true;
    watch->kept++;
    return kept_write_iteration(place, snapshot);
}

static skerry_status publish(Watch *watch, bool finished)
{
    skerry_job *job = watch->job;
    Statistics statistics = {0};
    if (job_gather_statistics(job, &statistics) == SKERRY_OK && comm_of(watch)->rank == 0) {
        KeptPlace place = {job, job_checkpoints(job)->scratch->folders[0], watch->origin};
        if (statistics.iterations > 0)
            kept_write_statistics(place, &statistics, finished, false);
        place.folder = watch->options.folder;
        if (place.folder)
            kept_write_statistics(place, &statistics, finished, true);
    }
    statistics_free(&statistics, job_workspace(job)->budget);
    return comm_agree(comm_of(watch));
}

static skerry_status notice(void *watch)
{
    return publish(watch, false);
}

static skerry_status begin(Watch *watch)
{
    Comm *comm = comm_of(watch);
    Recorder *recorder = job_recorder(watch->job);
    if (recorder->stamp == 0)
        recorder->stamp = machine_unique_word() | 1;
    TRY(comm_reduce(comm, &recorder->stamp, 1, MPI_MAX));
    if (watch->options.folder && comm->rank == 0)
        TRY(survey(watch, true));
    TRY(comm_reduce(comm, &watch->has_names, 1, MPI_MAX));
    return publish(watch, false);
}

static void tell_of_nothing_kept(const Watch *watch)
{
    uint64_t iterations = skerry_get_summary(watch->job)->iterations;
    char text[128] = "no iteration is kept, since the graph was solved in memory; "
                     "--algorithm sv iterates on any graph";
    if (iterations > 0)
        snprintf(text, sizeof text, "no iteration is kept; the job ended after iteration %" PRIu64,
                 iterations);
    watch->note(watch->options.folder, text);
}

skerry_status watch_run(Watch *watch)
{
    Recorder *recorder = job_recorder(watch->job);
    Observer observer = {wants, take, notice, watch, watch->options.stop_after};
    recorder->observer = &observer;
    if (begin(watch) == SKERRY_OK && skerry_run(watch->job) == SKERRY_OK)
        publish(watch, true);
    recorder->observer = NULL;
    TRY(skerry_agree(watch->job));
    if (watch->lock > 0 && watch->kept == 0 && watch->note)
        tell_of_nothing_kept(watch);
    return SKERRY_OK;
}

void watch_close(Watch *watch)
{
    if (watch->lock > 0)
        close(watch->lock);
    watch->lock = 0;
}
