/* The statistics of a run, as tables or as JSON. */
#include <inttypes.h>
#include <math.h>

#include "formats/result/statistics_file.h"
#include "formats/stream/vertex_text.h"
#include "tools/cli/summary.h"
#include "tools/cli/units.h"
#include "tools/inspect/inspect.h"

static const Amount UNKNOWN = {"-"};

/* NaN unless both are known, and the second is not zero. */
static double ratio_of(uint64_t part, uint64_t whole)
{
    bool known = part != FIGURE_UNKNOWN && whole != FIGURE_UNKNOWN && whole > 0;
    return known ? (double)part / (double)whole : NAN;
}

static Cost cost_of(const Statistics *statistics, size_t row)
{
    Cost cost = {.seconds = statistics->seconds[row]};
    for (size_t i = 0; i < TRAFFIC_FIGURES; i++)
        cost.traffic[i] = statistics->figures[i][row];
    return cost;
}

static double compression_of(Cost cost)
{
    return ratio_of(cost.traffic[FIGURE_UNCOMPRESSED_BYTES], cost.traffic[FIGURE_SPILLED_BYTES]);
}

static double finished_share(const Run *run, size_t row)
{
    return ratio_of(run->statistics.figures[FIGURE_FINISHED_VERTICES][row], run->file.vertex_count);
}

static bool has_phase(const Statistics *statistics, size_t phase)
{
    return statistics->phases && statistics->phases[phase].seconds > 0;
}

static Amount show_count(uint64_t count)
{
    Amount amount = UNKNOWN;
    if (count != FIGURE_UNKNOWN)
        snprintf(amount.text, sizeof amount.text, "%" PRIu64, count);
    return amount;
}

static Amount show_real(const char *before, double value, int decimals, const char *after)
{
    Amount amount = UNKNOWN;
    if (!isnan(value))
        snprintf(amount.text, sizeof amount.text, "%s%.*f%s", before, decimals, value, after);
    return amount;
}

/* The least and the greatest load. */
static Amount show_loads(const Statistics *statistics, Load load, size_t row)
{
    uint64_t least = UINT64_MAX;
    uint64_t greatest = 0;
    for (size_t rank = 0; rank < statistics->ranks; rank++) {
        least = min_u64(least, statistics->loads[load][row * statistics->ranks + rank]);
        greatest = max_u64(greatest, statistics->loads[load][row * statistics->ranks + rank]);
    }
    Amount amount = UNKNOWN;
    if (least != FIGURE_UNKNOWN)
        snprintf(amount.text, sizeof amount.text, "%.15s-%.15s", show_count(least).text,
                 show_count(greatest).text);
    return amount;
}

enum { MAX_CELLS = 10 };

/* Fills the cells of a row, or returns false to leave the row out. */
typedef bool (*RowMaker)(const Run *run, size_t row, Amount *cells);

static bool make_progress_row(const Run *run, size_t row, Amount *cells)
{
    const Statistics *statistics = &run->statistics;
    uint64_t *const *figures = statistics->figures;
    const char *about = figures[FIGURE_FINISHED_IS_ESTIMATE][row] == 1 ? "~" : "";
    *cells++ = show_count(row + 1);
    *cells++ = show_count(figures[FIGURE_LIVE_TUPLES][row]);
    *cells++ = show_count(figures[FIGURE_LIVE_PARTITIONS][row]);
    *cells++ = show_count(figures[FIGURE_COMPLETED_PARTITIONS][row]);
    *cells++ = show_real(about, 100 * finished_share(run, row), 1, "%");
    *cells++ = show_count(figures[FIGURE_LARGEST_PARTITION][row]);
    *cells++ = show_loads(statistics, LOAD_BEFORE, row);
    *cells = show_loads(statistics, LOAD_AFTER, row);
    return true;
}

static Amount *put_cost(Cost cost, Amount *cells)
{
    static const Figure shown[] = {FIGURE_READ_BYTES, FIGURE_SPILLED_BYTES, FIGURE_EXCHANGED_BYTES};
    for (size_t i = 0; i < sizeof shown / sizeof *shown; i++)
        *cells++ =
            cost.traffic[shown[i]] == FIGURE_UNKNOWN ? UNKNOWN : show_size(cost.traffic[shown[i]]);
    *cells++ = show_real("", compression_of(cost), 2, "");
    *cells++ = show_real("", cost.seconds, 3, "");
    return cells;
}

static bool make_cost_row(const Run *run, size_t row, Amount *cells)
{
    *cells++ = show_count(row + 1);
    cells = put_cost(cost_of(&run->statistics, row), cells);
    for (size_t step = 0; step < PART_COUNT; step++) {
        double seconds = run->statistics.part_seconds[step][row];
        cells[step] = seconds > 0 ? show_real("", seconds, 3, "") : UNKNOWN;
    }
    return true;
}

static bool make_phase_row(const Run *run, size_t phase, Amount *cells)
{
    memcpy(cells->text, PHASE_NAMES[phase], PHASE_NAME_BYTES);
    put_cost(run->statistics.phases[phase], cells + 1);
    return has_phase(&run->statistics, phase);
}

/* The headings end with NULL. A table with no rows is left out. */
static void print_rows(const Run *run, const char *const *headings, size_t rows, RowMaker make)
{
    Amount cells[MAX_CELLS] = {{""}};
    size_t widths[MAX_CELLS] = {0};
    for (size_t row = 0; row < rows; row++)
        if (make(run, row, cells))
            for (size_t i = 0; headings[i]; i++)
                widths[i] = max_u64(widths[i], max_u64(strlen(cells[i].text), strlen(headings[i])));
    for (size_t row = 0; row <= rows && widths[0] > 0; row++) {
        if (row > 0 && !make(run, row - 1, cells))
            continue;
        fputs(row == 0 ? "\n" : "", stdout);
        for (size_t i = 0; headings[i]; i++)
            printf("%s%*s", i ? "  " : "", (int)widths[i], row ? cells[i].text : headings[i]);
        putchar('\n');
    }
}

void inspect_print_table(const Run *run)
{
    static const char *const progress[] = {"iteration",       "live tuples",    "live partitions",
                                           "completed",       "finished",       "largest",
                                           "per rank before", "per rank after", NULL};
    static const char *const costs[] = {"iteration",   "read",    "written",    "exchanged",
                                        "compression", "seconds", "nominating", "joining",
                                        "doubling",    NULL};
    static const char *const phases[] = {"phase",       "read",    "written", "exchanged",
                                         "compression", "seconds", NULL};
    const Statistics *statistics = &run->statistics;
    if (!run->file.kind) {
        puts("iterations   0; the job has not finished one yet");
        return;
    }
    if (run->finished || run->file.vertex_count > 0)
        summary_print_graph(run->file.vertices, run->file.vertex_count, run->file.edge_count,
                            false);
    if (run->finished)
        summary_print_components(run->components, run->largest, false);
    printf("iterations   %" PRIu64 "%s (%s, %" PRIu64 " rank%s)%s\n", statistics->iterations,
           run->finished ? "" : " so far", run->algorithm, statistics->ranks,
           statistics->ranks == 1 ? "" : "s",
           run->finished && statistics->iterations == 0 ? "; solved in memory" : "");
    if (run->kind == RUN_KEPT)
        printf("kept         %s\n", run->kept_count > 0 ? run_list_kept(run).text : "none");
    print_rows(run, progress, statistics->iterations, make_progress_row);
    print_rows(run, costs, statistics->iterations, make_cost_row);
    print_rows(run, phases, PHASE_COUNT, make_phase_row);
}

static void put_count(FILE *stream, const char *key, uint64_t count)
{
    fprintf(stream, ", \"%s\": %s", key, count == FIGURE_UNKNOWN ? "null" : show_count(count).text);
}

static void put_real(FILE *stream, const char *key, double value)
{
    if (isfinite(value))
        fprintf(stream, ", \"%s\": %.9g", key, value);
    else
        fprintf(stream, ", \"%s\": null", key);
}

static void put_flag(FILE *stream, const char *key, bool flag)
{
    fprintf(stream, ", \"%s\": %s", key, flag ? "true" : "false");
}

static void put_text(FILE *stream, const char *key, const char *text)
{
    fprintf(stream, ", \"%s\": %s", key, text ? "" : "null");
    if (text)
        json_write_text(stream, text);
}

static void write_cost(FILE *stream, Cost cost)
{
    for (size_t i = 0; i < TRAFFIC_FIGURES; i++)
        put_count(stream, FIGURE_NAMES[i], cost.traffic[i]);
    put_real(stream, "compression_ratio", compression_of(cost));
    put_real(stream, "seconds", cost.seconds);
}

static void write_loads(FILE *stream, const char *key, const uint64_t *loads, size_t ranks)
{
    if (loads[0] == FIGURE_UNKNOWN) {
        put_text(stream, key, NULL);
        return;
    }
    fprintf(stream, ", \"%s\": [", key);
    for (size_t rank = 0; rank < ranks; rank++)
        fprintf(stream, "%s%" PRIu64, rank ? ", " : "", loads[rank]);
    fputc(']', stream);
}

static void write_iteration(const Run *run, size_t row, FILE *stream)
{
    const Statistics *statistics = &run->statistics;
    fprintf(stream, "%s{\"iteration\": %zu", row ? ", " : "", row + 1);
    for (size_t i = TRAFFIC_FIGURES; i < FIGURE_COUNT; i++) {
        if (i == FIGURE_FINISHED_IS_ESTIMATE)
            put_flag(stream, FIGURE_NAMES[i], statistics->figures[i][row] == 1);
        else
            put_count(stream, FIGURE_NAMES[i], statistics->figures[i][row]);
    }
    put_real(stream, "finished_share", finished_share(run, row));
    for (size_t i = 0; i < LOAD_COUNT; i++)
        write_loads(stream, LOAD_NAMES[i], statistics->loads[i] + row * statistics->ranks,
                    statistics->ranks);
    write_cost(stream, cost_of(statistics, row));
    for (size_t i = 0; i < PART_COUNT; i++)
        put_real(stream, PART_NAMES[i], statistics->part_seconds[i][row]);
    fputc('}', stream);
}

static void write_graph(const Run *run, FILE *stream)
{
    const StoredFile *file = &run->file;
    bool counted = run->finished || file->vertex_count > 0;
    put_count(stream, "vertices", counted ? file->vertex_count : FIGURE_UNKNOWN);
    put_count(stream, "edges", counted || file->edge_count > 0 ? file->edge_count : FIGURE_UNKNOWN);
    put_text(stream, "vertex_kind", file->kind ? vertex_kind_name(file->vertices.kind) : NULL);
    if (file->vertices.kind == VERTICES_KMERS) {
        put_count(stream, "k", file->vertices.k);
        put_flag(stream, "canonical", file->vertices.canonical);
    }
    put_count(stream, "components", run->finished ? run->components : FIGURE_UNKNOWN);
    put_count(stream, "largest", run->finished ? run->largest : FIGURE_UNKNOWN);
}

void inspect_write_json(const Run *run, FILE *stream)
{
    static const char *const kinds[] = {"result", "kept", "scratch"};
    const Statistics *statistics = &run->statistics;
    fprintf(stream, "\"source\": \"%s\"", kinds[run->kind]);
    put_text(stream, "path", run->path);
    put_flag(stream, "finished", run->finished);
    put_text(stream, "algorithm", run->file.kind ? run->algorithm : NULL);
    put_count(stream, "ranks", run->file.kind ? statistics->ranks : FIGURE_UNKNOWN);
    write_graph(run, stream);
    fputs(", \"kept\": [", stream);
    for (size_t i = 0; i < run->kept_count; i++)
        fprintf(stream, "%s%" PRIu64, i ? ", " : "", run->kept[i].key);
    fputs("], \"iterations\": [", stream);
    for (size_t row = 0; row < statistics->iterations; row++)
        write_iteration(run, row, stream);
    fputs("], \"phases\": [", stream);
    for (size_t phase = 0, written = 0; phase < PHASE_COUNT; phase++) {
        if (!has_phase(statistics, phase))
            continue;
        fprintf(stream, "%s{\"phase\": \"%s\"", written++ ? ", " : "", PHASE_NAMES[phase]);
        write_cost(stream, statistics->phases[phase]);
        fputc('}', stream);
    }
    fputc(']', stream);
}
