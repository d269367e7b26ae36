/* Questions about one kept iteration: its tuples, its partitions, and the largest of those. */
#include <inttypes.h>
#include <unistd.h>

#include "lib/sort/sort.h"
#include "tools/cli/json_text.h"
#include "tools/inspect/inspect.h"

typedef struct {
    Run *run;
    const Question *question;
    KeptFile file;
    /* For a listing: */
    SnapshotTable table;
    uint64_t partition;
} Inquiry;

static skerry_status inquire(Inquiry inquiry, skerry_status (*answer)(Inquiry *inquiry))
{
    TRY(run_open_names(inquiry.run));
    skerry_status status =
        run_open_iteration(inquiry.run, inquiry.question->iteration, &inquiry.file);
    if (status == SKERRY_OK)
        status = answer(&inquiry);
    stored_file_close(&inquiry.file.stored);
    return status;
}

/* Both tables have the vertex first and the partition second. Tuples are printed as p, q, r. */
static skerry_status print_row(void *state, const uint64_t *row)
{
    static const size_t tuple_order[] = {1, 2, 0};
    Inquiry *inquiry = state;
    if (inquiry->question->partition && row[1] != inquiry->partition)
        return SKERRY_OK;
    char line[KEPT_MAX_COLUMNS * SPELT_MAX_BYTES];
    char *at = line;
    size_t width = KEPT_TABLES[inquiry->table].width;
    for (size_t i = 0; i < width; i++) {
        size_t column = inquiry->table == SNAPSHOT_TUPLES ? tuple_order[i % KEPT_MAX_COLUMNS] : i;
        TRY(kept_names_spell(&inquiry->run->names, row[column], &at));
        *at++ = i + 1 < width ? '\t' : '\n';
    }
    size_t length = (size_t)(at - line);
    return fwrite_unlocked(line, 1, length, stdout) == length ? SKERRY_OK : SKERRY_ERROR_IO;
}

static skerry_status list(Inquiry *inquiry)
{
    const Question *question = inquiry->question;
    uint64_t vertex = 0;
    if (question->vertex)
        TRY(run_find_vertex(inquiry->run, &inquiry->file, question->vertex, &vertex));
    if (question->partition)
        TRY(run_find_vertex(inquiry->run, &inquiry->file, question->partition,
                            &inquiry->partition));
    return kept_scan(&inquiry->file, inquiry->table, vertex, question->vertex ? vertex : UINT64_MAX,
                     print_row, inquiry);
}

skerry_status inspect_tuples(Run *run, const Question *question)
{
    return inquire((Inquiry){run, question, .table = SNAPSHOT_TUPLES}, list);
}

skerry_status inspect_partitions(Run *run, const Question *question)
{
    return inquire((Inquiry){run, question, .table = SNAPSHOT_VERTICES}, list);
}

skerry_status inspect_print_partition(Run *run, const uint64_t *row, bool json)
{
    Spelt name;
    TRY(run_spell(run, row[0], &name));
    if (json) {
        fputs("\"partition\": ", stdout);
        json_print_text(name.text);
        printf(", \"size\": %" PRIu64 ", \"finished\": %s", row[1], row[2] ? "true" : "false");
    } else {
        printf("%s\t%" PRIu64 "\t%s\n", name.text, row[1], row[2] ? "finished" : "live");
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
} Selection;

enum { SELECTION_PAIRS = 4 * MAX_WIDTH, MIN_SELECTED = 1024 };

static void narrow(Selection *selection)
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
    Selection *selection = state;
    Pair order = {~row[1], row[0]};
    if (!pair_less(selection->after, order) || !pair_less(order, selection->before))
        return SKERRY_OK;
    selection->records[selection->count * MAX_WIDTH] = order;
    selection->records[selection->count++ * MAX_WIDTH + 1] = (Pair){row[2], 0};
    if (selection->count == 2 * selection->wanted)
        narrow(selection);
    return SKERRY_OK;
}

static skerry_status print_largest(Inquiry *inquiry, Selection *selection)
{
    const Question *question = inquiry->question;
    uint64_t printed = 0;
    do {
        selection->count = 0;
        selection->before = (Pair){UINT64_MAX, UINT64_MAX};
        TRY(kept_scan(&inquiry->file, SNAPSHOT_PARTITIONS, 0, UINT64_MAX, offer, selection));
        narrow(selection);
        for (size_t i = 0; i < selection->count && printed < question->top; i++, printed++) {
            const Pair *record = &selection->records[i * MAX_WIDTH];
            if (question->json)
                fputs(printed ? "}, {" : "{\"top\": [{", stdout);
            TRY(inspect_print_partition(inquiry->run,
                                        (uint64_t[]){record->value, ~record->key, record[1].key},
                                        question->json));
            selection->after = *record;
        }
    } while (printed < question->top && selection->count == selection->wanted);
    fputs(question->json ? "}]}\n" : "", stdout);
    return SKERRY_OK;
}

static skerry_status select_largest(Inquiry *inquiry)
{
    Budget *budget = inquiry->run->budget;
    uint64_t most = min_u64(inquiry->question->top, inquiry->file.stored.vertex_count);
    Selection selection = {
        .wanted = min_u64(max_u64(most, MIN_SELECTED),
                          budget_left(budget) / 2 / (SELECTION_PAIRS * sizeof(Pair)) + 1)};
    TRY_ALLOC(budget, selection.records, selection.wanted * SELECTION_PAIRS);
    if (!inquiry->question->json && isatty(STDOUT_FILENO))
        puts("partition\tsize\tstate");
    skerry_status status = print_largest(inquiry, &selection);
    budget_free(budget, selection.records);
    return status;
}

skerry_status inspect_top(Run *run, const Question *question)
{
    return inquire((Inquiry){run, question, .partition = 0}, select_largest);
}
