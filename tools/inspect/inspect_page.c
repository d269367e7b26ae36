/* Writes the page of charts: the figures of the runs, for inspect_page.js. */
#include <inttypes.h>

#include "formats/result/result_walk.h"
#include "formats/stream/vertex_text.h"
#include "tools/cli/summary.h"
#include "tools/inspect/inspect.h"
#include "tools/page/page.h"

static const unsigned char SCRIPT[] = {
#include "inspect_page.inc"
    0};

enum { SIZE_CLASSES = 64, NAMED_COMPONENTS = 5 };

/* The components of a run, by powers of two of their size. */
typedef struct {
    Run *run;
    struct {
        uint64_t count, vertices, least, greatest;
    } classes[SIZE_CLASSES];
    Pair largest[NAMED_COMPONENTS]; /* (size, label); the size is 0 where there is none */
    VertexName labels[NAMED_COMPONENTS];
    uint64_t line; /* of a result's names */
} SizeHistogram;

static void count_component(SizeHistogram *histogram, uint64_t label, uint64_t size)
{
    size_t class = bit_length(size | 1) - 1;
    uint64_t least = histogram->classes[class].count++ ? histogram->classes[class].least : size;
    histogram->classes[class].vertices += size;
    histogram->classes[class].least = min_u64(least, size);
    histogram->classes[class].greatest = max_u64(histogram->classes[class].greatest, size);
    for (size_t i = NAMED_COMPONENTS; i > 0 && histogram->largest[i - 1].key < size; i--) {
        if (i < NAMED_COMPONENTS)
            histogram->largest[i] = histogram->largest[i - 1];
        histogram->largest[i - 1] = (Pair){size, label};
    }
}

static skerry_status count_result_rows(void *histogram, const uint64_t *labels,
                                       const uint64_t *sizes, size_t rows)
{
    for (size_t i = 0; i < rows; i++)
        count_component(histogram, labels[i], sizes[i]);
    return SKERRY_OK;
}

static skerry_status count_kept_row(void *histogram, const uint64_t *row)
{
    if (row[2])
        count_component(histogram, row[0], row[1]);
    return SKERRY_OK;
}

static skerry_status pick_labels(void *state, const char *lines, size_t bytes)
{
    SizeHistogram *histogram = state;
    for (Text rest = {lines, lines + bytes}; !text_is_empty(rest); histogram->line++) {
        Text line = text_take_until(&rest, '\n');
        for (size_t i = 0; i < NAMED_COMPONENTS; i++) {
            if (histogram->largest[i].value != histogram->line)
                continue;
            Text fields = line;
            Text name = text_take_until(&fields, '\t');
            memcpy(histogram->labels[i].text, name.at, min_u64(text_length(name), NAME_MAX_BYTES));
        }
    }
    return SKERRY_OK;
}

static skerry_status count_result(SizeHistogram *histogram)
{
    const StoredFile *file = &histogram->run->file;
    ResultShare whole = {histogram->run->budget, 0, 1};
    TRY(result_read_share(file, &RESULT_TABLES[RESULT_COMPONENTS], whole, count_result_rows,
                          histogram));
    if (vertices_need_dictionary(file->vertices))
        return result_read_names_share(file, whole, pick_labels, histogram);
    for (size_t i = 0; i < NAMED_COMPONENTS; i++)
        vertex_print_id(histogram->labels[i].text, file->vertices, histogram->largest[i].value);
    return SKERRY_OK;
}

/* The finished partitions of the last kept iteration. */
static skerry_status count_kept(SizeHistogram *histogram)
{
    KeptFile file;
    TRY(run_open_names(histogram->run));
    skerry_status status = run_open_iteration(histogram->run, 0, &file);
    if (status == SKERRY_OK)
        status = kept_scan(&file, SNAPSHOT_PARTITIONS, 0, UINT64_MAX, count_kept_row, histogram);
    stored_file_close(&file.stored);
    TRY(status);
    for (size_t i = 0; i < NAMED_COMPONENTS && histogram->largest[i].key > 0; i++)
        TRY(run_vertex_name(histogram->run, histogram->largest[i].value, &histogram->labels[i]));
    return SKERRY_OK;
}

static skerry_status write_run(Run *run, FILE *stream)
{
    SizeHistogram histogram = {.run = run};
    if (run->kind == RUN_RESULT)
        TRY(count_result(&histogram));
    else if (run->kept_count > 0)
        TRY(count_kept(&histogram));
    inspect_write_json(run, stream);
    fputs(", \"sizes\": [", stream);
    for (size_t i = 0, written = 0; i < SIZE_CLASSES; i++)
        if (histogram.classes[i].count > 0)
            fprintf(stream,
                    "%s{\"count\": %" PRIu64 ", \"vertices\": %" PRIu64 ", \"least\": %" PRIu64
                    ", \"greatest\": %" PRIu64 "}",
                    written++ ? ", " : "", histogram.classes[i].count,
                    histogram.classes[i].vertices, histogram.classes[i].least,
                    histogram.classes[i].greatest);
    fputs("], \"top\": [", stream);
    for (size_t i = 0; i < NAMED_COMPONENTS && histogram.largest[i].key > 0; i++) {
        fprintf(stream, "%s{\"size\": %" PRIu64 ", \"label\": ", i ? ", " : "",
                histogram.largest[i].key);
        json_write_text(stream, histogram.labels[i].text);
        fputc('}', stream);
    }
    fputc(']', stream);
    return SKERRY_OK;
}

typedef struct {
    char *const *paths;
    size_t count;
    Budget *budget;
} RunPaths;

static skerry_status write_runs(void *state, FILE *stream)
{
    const RunPaths *runs = state;
    for (size_t i = 0; i < runs->count; i++) {
        Run run;
        fputs(i ? ",\n{" : "[{", stream);
        skerry_status status = run_open(&run, runs->paths[i], runs->budget);
        if (status == SKERRY_OK)
            status = write_run(&run, stream);
        run_close(&run);
        TRY(status);
        fputc('}', stream);
    }
    fputc(']', stream);
    return SKERRY_OK;
}

skerry_status inspect_write_page(char *const *paths, size_t count, const char *page_path,
                                 Budget *budget)
{
    TRY(page_check_name(page_path, budget->error));
    return page_write((ChartPage){"inspect", SCRIPT, write_runs, &(RunPaths){paths, count, budget}},
                      page_path, budget->error);
}
