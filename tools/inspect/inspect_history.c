/* Questions across the kept iterations: where a vertex went, and when two came together. */
#include <inttypes.h>
#include <unistd.h>

#include "tools/inspect/inspect.h"

static skerry_status find_partitions(Run *run, const KeptFile *file, const Question *question,
                                     uint64_t vertices[2], KeptRow partitions[2])
{
    for (size_t i = 0; i < 2 && question->followed[i]; i++) {
        KeptRow row;
        TRY(run_find_vertex(run, file, question->followed[i], &vertices[i]));
        TRY(kept_find(file, SNAPSHOT_VERTICES, vertices[i], &row));
        TRY(kept_find(file, SNAPSHOT_PARTITIONS, row.columns[1], &partitions[i]));
        if (!partitions[i].found)
            return stored_file_damaged(&file->stored);
    }
    return SKERRY_OK;
}

/* The rows of /partitions for the vertices that a question follows. */
static skerry_status look_at(Run *run, uint64_t iteration, const Question *question,
                             uint64_t vertices[2], KeptRow partitions[2])
{
    KeptFile file;
    skerry_status status = run_open_iteration(run, iteration, &file);
    if (status == SKERRY_OK)
        status = find_partitions(run, &file, question, vertices, partitions);
    stored_file_close(&file.stored);
    return status;
}

skerry_status inspect_trace(Run *run, const Question *question)
{
    TRY(run_open_names(run));
    for (size_t i = 0; i < run->kept_count; i++) {
        uint64_t vertices[2] = {0};
        KeptRow partitions[2] = {{0}};
        TRY(look_at(run, run->kept[i].key, question, vertices, partitions));
        if (question->json)
            fputs(i ? "}, {\"iteration\": " : "{\"trace\": [{\"iteration\": ", stdout);
        else if (i == 0 && isatty(STDOUT_FILENO))
            puts("iteration\tpartition\tsize\tstate");
        printf("%" PRIu64 "%s", run->kept[i].key, question->json ? ", " : "\t");
        TRY(inspect_print_partition(run, partitions->columns, question->json));
    }
    fputs(question->json ? "}]}\n" : "", stdout);
    return SKERRY_OK;
}

typedef struct {
    uint64_t apart; /* the last kept iteration that left them so; 0 if none did */
    uint64_t together;
    bool joined, never;
} Meeting;

static void print_meeting_json(Meeting meeting)
{
    if (meeting.joined)
        printf("{\"connected\": true, \"iteration\": %" PRIu64 ", \"earliest\": %" PRIu64 "}\n",
               meeting.together, min_u64(meeting.apart + 1, meeting.together));
    else if (meeting.never)
        puts("{\"connected\": false, \"iteration\": null, \"earliest\": null}");
    else
        printf("{\"connected\": null, \"iteration\": null, \"earliest\": %" PRIu64 "}\n",
               meeting.apart + 1);
}

static void print_meeting(Meeting meeting)
{
    if (meeting.never)
        puts("never: they are in different components");
    else if (!meeting.joined)
        printf("not by iteration %" PRIu64 ", the last that is kept\n", meeting.apart);
    else if (meeting.together == 0)
        puts("from the start: they are the same vertex");
    else if (meeting.together == meeting.apart + 1)
        printf("iteration %" PRIu64 "\n", meeting.together);
    else
        printf("one of iterations %" PRIu64 " to %" PRIu64 ", of which only the last is kept\n",
               meeting.apart + 1, meeting.together);
}

/* Partitions only ever merge, and a finished one does not. */
skerry_status inspect_joined(Run *run, const Question *question)
{
    Meeting meeting = {0};
    TRY(run_open_names(run));
    for (size_t i = 0; i < run->kept_count && !meeting.joined && !meeting.never; i++) {
        uint64_t vertices[2] = {0};
        KeptRow partitions[2] = {{0}};
        TRY(look_at(run, run->kept[i].key, question, vertices, partitions));
        meeting.joined = partitions[0].columns[0] == partitions[1].columns[0];
        meeting.never = !meeting.joined && (partitions[0].columns[2] || partitions[1].columns[2]);
        if (!meeting.joined)
            meeting.apart = run->kept[i].key;
        else if (vertices[0] != vertices[1])
            meeting.together = run->kept[i].key;
    }
    (question->json ? print_meeting_json : print_meeting)(meeting);
    return SKERRY_OK;
}
