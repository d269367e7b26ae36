/* Queries about kept iterations: the tuples, partitions and largest partitions of one, and across
 * them the partitions of a vertex and the iteration in which two vertices were joined. */
#include <assert.h>
#include <inttypes.h>
#include <unistd.h>

#include "formats/stream/escape.h"
#include "lib/sort/sort.h"
#include "tools/cli/summary.h"
#include "tools/inspect/inspect.h"

typedef struct {
    Run *run;
    const Query *query;
    KeptFile file;
    /* For a listing: */
    SnapshotTable table;
    uint64_t partition;
} IterationQuery;

static skerry_status query_iteration(IterationQuery scan,
                                     skerry_status (*answer)(IterationQuery *scan))
{
    TRY(run_open_names(scan.run));
    skerry_status status = run_open_iteration(scan.run, scan.query->iteration, &scan.file);
    if (status == SKERRY_OK)
        status = answer(&scan);
    stored_file_close(&scan.file.stored);
    return status;
}

/* Both tables have the vertex first and the partition second. Tuples are printed as p, q, r. */
static skerry_status print_row(void *state, const uint64_t *row)
{
    static const size_t tuple_order[] = {1, 2, 0};
    IterationQuery *scan = state;
    if (scan->query->partition && row[1] != scan->partition)
        return SKERRY_OK;
    char line[TABLE_MAX_COLUMNS * KEPT_NAME_MAX_BYTES];
    char *at = line;
    size_t width = KEPT_TABLES[scan->table].width;
    for (size_t i = 0; i < width; i++) {
        size_t column = scan->table == SNAPSHOT_TUPLES ? tuple_order[i % TABLE_MAX_COLUMNS] : i;
        TRY(kept_names_print(&scan->run->names, row[column], &at));
        *at++ = i + 1 < width ? '\t' : '\n';
    }
    size_t length = (size_t)(at - line);
    return fwrite_unlocked(line, 1, length, stdout) == length ? SKERRY_OK : SKERRY_ERROR_IO;
}

static skerry_status list(IterationQuery *scan)
{
    const Query *query = scan->query;
    uint64_t vertex = 0;
    if (query->vertex)
        TRY(run_find_vertex(scan->run, &scan->file, query->vertex, &vertex));
    if (query->partition)
        TRY(run_find_vertex(scan->run, &scan->file, query->partition, &scan->partition));
    return kept_scan(&scan->file, scan->table, vertex, query->vertex ? vertex : UINT64_MAX,
                     print_row, scan);
}

skerry_status inspect_tuples(Run *run, const Query *query)
{
    return query_iteration((IterationQuery){run, query, .table = SNAPSHOT_TUPLES}, list);
}

skerry_status inspect_partitions(Run *run, const Query *query)
{
    return query_iteration((IterationQuery){run, query, .table = SNAPSHOT_VERTICES}, list);
}

/* Prints a row of /partitions: as the members of a JSON object, or as the fields of a line. */
static skerry_status print_partition(Run *run, const uint64_t *row, bool json)
{
    VertexName name;
    TRY(run_vertex_name(run, row[0], &name));
    if (json) {
        fputs("\"partition\": ", stdout);
        json_print_text(name.text);
        printf(", \"size\": %" PRIu64 ", \"finished\": %s", row[1], row[2] ? "true" : "false");
    } else {
        print_escaped(stdout, "%s\t%" PRIu64 "\t%s\n", name.text, row[1],
                      row[2] ? "finished" : "live");
    }
    return SKERRY_OK;
}

/* Selects the next partitions in the order of size, as many as memory allows, in one scan. A record
 * is (~size, partition) (finished, 0). */
typedef struct {
    Pair *records; /* room for twice the wanted ones, and as much again to sort them with */
    size_t wanted, count;
    Pair after;  /* the last one that was printed */
    Pair before; /* the last that can still be among the wanted */
} TopSelection;

enum { SELECTION_PAIRS = 4 * MAX_WIDTH, MIN_SELECTED = 1024 };

static void narrow(TopSelection *selection)
{
    Pair *records = selection->records;
    radix_sort(records, records + 2 * selection->wanted * MAX_WIDTH, selection->count, MAX_WIDTH);
    if (selection->count >= selection->wanted) {
        selection->count = selection->wanted;
        selection->before = records[(selection->count - 1) * MAX_WIDTH];
    }
}

static skerry_status offer(void *state, const uint64_t *row)
{
    TopSelection *selection = state;
    Pair order = {~row[1], row[0]};
    if (!pair_less(selection->after, order) || !pair_less(order, selection->before))
        return SKERRY_OK;
    assert(selection->count < 2 * selection->wanted);
    selection->records[selection->count * MAX_WIDTH] = order;
    selection->records[selection->count++ * MAX_WIDTH + 1] = (Pair){row[2], 0};
    if (selection->count == 2 * selection->wanted)
        narrow(selection);
    return SKERRY_OK;
}

static skerry_status print_largest(IterationQuery *scan, TopSelection *selection)
{
    const Query *query = scan->query;
    uint64_t printed = 0;
    do {
        selection->count = 0;
        selection->before = (Pair){UINT64_MAX, UINT64_MAX};
        TRY(kept_scan(&scan->file, SNAPSHOT_PARTITIONS, 0, UINT64_MAX, offer, selection));
        narrow(selection);
        for (size_t i = 0; i < selection->count && printed < query->top; i++, printed++) {
            const Pair *record = &selection->records[i * MAX_WIDTH];
            if (query->json)
                fputs(printed ? "}, {" : "{\"top\": [{", stdout);
            TRY(print_partition(scan->run, (uint64_t[]){record->value, ~record->key, record[1].key},
                                query->json));
            selection->after = *record;
        }
    } while (printed < query->top && selection->count == selection->wanted);
    fputs(query->json ? "}]}\n" : "", stdout);
    return SKERRY_OK;
}

static skerry_status select_largest(IterationQuery *scan)
{
    Budget *budget = scan->run->budget;
    uint64_t most = min_u64(scan->query->top, scan->file.stored.vertex_count);
    TopSelection selection = {
        .wanted = min_u64(max_u64(most, MIN_SELECTED),
                          budget_left(budget) / 2 / (SELECTION_PAIRS * sizeof(Pair)) + 1)};
    TRY_ALLOC(budget, selection.records, selection.wanted * SELECTION_PAIRS);
    if (!scan->query->json && isatty(STDOUT_FILENO))
        puts("partition\tsize\tstate");
    skerry_status status = print_largest(scan, &selection);
    budget_free(budget, selection.records);
    return status;
}

skerry_status inspect_top(Run *run, const Query *query)
{
    return query_iteration((IterationQuery){run, query, .partition = 0}, select_largest);
}

static skerry_status find_partitions(Run *run, const KeptFile *file, const Query *query,
                                     uint64_t vertices[2], KeptRow partitions[2])
{
    for (size_t i = 0; i < 2 && query->followed[i]; i++) {
        KeptRow row;
        TRY(run_find_vertex(run, file, query->followed[i], &vertices[i]));
        TRY(kept_find(file, SNAPSHOT_VERTICES, vertices[i], &row));
        TRY(kept_find(file, SNAPSHOT_PARTITIONS, row.columns[1], &partitions[i]));
        if (!partitions[i].found)
            return stored_file_damaged(&file->stored);
    }
    return SKERRY_OK;
}

/* The rows of /partitions for the vertices that a query follows. */
static skerry_status read_partitions(Run *run, uint64_t iteration, const Query *query,
                                     uint64_t vertices[2], KeptRow partitions[2])
{
    KeptFile file;
    skerry_status status = run_open_iteration(run, iteration, &file);
    if (status == SKERRY_OK)
        status = find_partitions(run, &file, query, vertices, partitions);
    stored_file_close(&file.stored);
    return status;
}

skerry_status inspect_trace(Run *run, const Query *query)
{
    TRY(run_open_names(run));
    for (size_t i = 0; i < run->kept_count; i++) {
        uint64_t vertices[2] = {0};
        KeptRow partitions[2] = {{0}};
        TRY(read_partitions(run, run->kept[i].key, query, vertices, partitions));
        if (query->json)
            fputs(i ? "}, {\"iteration\": " : "{\"trace\": [{\"iteration\": ", stdout);
        else if (i == 0 && isatty(STDOUT_FILENO))
            puts("iteration\tpartition\tsize\tstate");
        printf("%" PRIu64 "%s", run->kept[i].key, query->json ? ", " : "\t");
        TRY(print_partition(run, partitions->columns, query->json));
    }
    fputs(query->json ? "}]}\n" : "", stdout);
    return SKERRY_OK;
}

typedef struct {
    uint64_t apart; /* the last kept iteration that left them apart; 0 if none did */
    uint64_t together;
    bool joined, never;
} MergeTime;

static void print_merge_json(MergeTime merge)
{
    if (merge.joined)
        printf("{\"connected\": true, \"iteration\": %" PRIu64 ", \"earliest\": %" PRIu64 "}\n",
               merge.together, min_u64(merge.apart + 1, merge.together));
    else if (merge.never)
        puts("{\"connected\": false, \"iteration\": null, \"earliest\": null}");
    else
        printf("{\"connected\": null, \"iteration\": null, \"earliest\": %" PRIu64 "}\n",
               merge.apart + 1);
}

static void print_merge(MergeTime merge)
{
    if (merge.never)
        puts("never: they are in different components");
    else if (!merge.joined)
        printf("not by iteration %" PRIu64 ", the last that is kept\n", merge.apart);
    else if (merge.together == 0)
        puts("from the start: they are the same vertex");
    else if (merge.together == merge.apart + 1)
        printf("iteration %" PRIu64 "\n", merge.together);
    else
        printf("one of iterations %" PRIu64 " to %" PRIu64 ", of which only the last is kept\n",
               merge.apart + 1, merge.together);
}

/* Partitions only ever merge, and a finished one does not. */
skerry_status inspect_joined(Run *run, const Query *query)
{
    MergeTime merge = {0};
    TRY(run_open_names(run));
    for (size_t i = 0; i < run->kept_count && !merge.joined && !merge.never; i++) {
        uint64_t vertices[2] = {0};
        KeptRow partitions[2] = {{0}};
        TRY(read_partitions(run, run->kept[i].key, query, vertices, partitions));
        merge.joined = partitions[0].columns[0] == partitions[1].columns[0];
        merge.never = !merge.joined && (partitions[0].columns[2] || partitions[1].columns[2]);
        if (!merge.joined)
            merge.apart = run->kept[i].key;
        else if (vertices[0] != vertices[1])
            merge.together = run->kept[i].key;
    }
    (query->json ? print_merge_json : print_merge)(merge);
    return SKERRY_OK;
}
