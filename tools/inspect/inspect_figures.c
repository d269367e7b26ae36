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

static Amount show_range(uint64_t low, uint64_t high)
{
    Amount amount;
    snprintf(amount.text, sizeof amount.text, "%.15s-%.15s", show_count(low).text,
             show_count(high).text);
    return amount;
}

/* The least and the greatest load of a rank, summed over some rows. */
static Amount show_loads(const uint64_t *loads, size_t ranks, size_t first, size_t end)
{
    uint64_t least = UINT64_MAX;
    uint64_t greatest = 0;
    for (size_t rank = 0; rank < ranks; rank++) {
        uint64_t load = 0;
        for (size_t row = first; row < end; row++)
            load += loads[row * ranks + rank];
        least = min_u64(least, load);
        greatest = max_u64(greatest, load);
    }
    return least == FIGURE_UNKNOWN ? UNKNOWN : show_range(least, greatest);
}

enum { MAX_CELLS = 10, MAX_STEP_LINES = 20 /* with the other tables, about a screen */ };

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
    *cells++ = show_loads(statistics->loads[LOAD_BEFORE], statistics->ranks, row, row + 1);
    *cells = show_loads(statistics->loads[LOAD_AFTER], statistics->ranks, row, row + 1);
    return true;
}

/* A figure of the steps, summed over the rows from `first` up to `end`. */
static uint64_t sum_steps(const StepStatistics *steps, StepFigure figure, size_t first, size_t end)
{
    uint64_t sum = 0;
    for (size_t row = first; row < end; row++)
        sum += steps->figures[figure][row];
    return sum;
}

/* A line stands for as many rows as it must. */
static bool make_step_row(const Run *run, size_t line, Amount *cells)
{
    const StepStatistics *steps = &run->statistics.steps;
    size_t stride = divide_up(steps->rows, MAX_STEP_LINES);
    size_t first = line * stride;
    size_t end = min_u64(first + stride, steps->rows);
    if (first >= end)
        return false;
    uint64_t first_step = sum_steps(steps, STEP_MERGED, 0, first) + 1;
    uint64_t last_step = sum_steps(steps, STEP_MERGED, 0, end);
    double seconds = 0;
    for (size_t row = first; row < end; row++)
        seconds += steps->seconds[row];
    *cells++ = last_step > first_step ? show_range(first_step, last_step) : show_count(first_step);
    *cells++ = show_count(steps->figures[STEP_LIVE_TUPLES][first]);
    *cells++ = show_count(sum_steps(steps, STEP_COMPLETED_PARTITIONS, first, end));
    *cells++ = show_count(steps->figures[STEP_LARGEST_PARTITION][end - 1]);
    *cells++ = show_loads(steps->loads, run->statistics.ranks, first, end);
    *cells = show_real("", seconds, 3, "");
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
    for (size_t part = 0; part < PART_COUNT; part++) {
        double seconds = run->statistics.part_seconds[part][row];
        cells[part] = seconds > 0 ? show_real("", seconds, 3, "") : UNKNOWN;
    }
    return true;
}

/* The phases in the order of a job. Files have the two of k-mers at the end. */
static size_t phase_in_row(size_t row)
{
    const size_t moved = PHASE_COUNT - SPENT_CUTTING;
    if (row == 0)
        return SPENT_READING;
    return row <= moved ? SPENT_CUTTING + row - 1 : row - moved;
}

static bool make_phase_row(const Run *run, size_t row, Amount *cells)
{
    size_t phase = phase_in_row(row);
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
    static const char *const steps[] = {"steps",    "live tuples", "completed", "largest",
                                        "per rank", "seconds",     NULL};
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
           run->finished && statistics->iterations + statistics->steps.rows == 0
               ? "; solved in memory"
               : "");
    if (run->kind == RUN_KEPT)
        printf("kept         %s\n", run->kept_count > 0 ? run_list_kept(run).text : "none");
    print_rows(run, progress, statistics->iterations, make_progress_row);
    print_rows(run, costs, statistics->iterations, make_cost_row);
    print_rows(run, steps, MAX_STEP_LINES, make_step_row);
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

static void write_steps(const Statistics *statistics, FILE *stream)
{
    const StepStatistics *steps = &statistics->steps;
    uint64_t step = 1;
    for (size_t row = 0; row < steps->rows; step += steps->figures[STEP_MERGED][row++]) {
        fprintf(stream, "%s{\"step\": %" PRIu64, row ? ", " : "", step);
        for (size_t i = 0; i < STEP_FIGURE_COUNT; i++)
            put_count(stream, STEP_FIGURE_NAMES[i], steps->figures[i][row]);
        write_loads(stream, LOAD_NAMES[LOAD_AFTER], steps->loads + row * statistics->ranks,
                    statistics->ranks);
        put_real(stream, "seconds", steps->seconds[row]);
        fputc('}', stream);
    }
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
    put_text(stream, "command", run->command[0] ? run->command : NULL);
    put_count(stream, "memory_bytes", run->file.kind ? statistics->memory_bytes : FIGURE_UNKNOWN);
    put_count(stream, "peak_rss_bytes",
              run->finished ? statistics->peak_rss_bytes : FIGURE_UNKNOWN);
    write_graph(run, stream);
    fputs(", \"kept\": [", stream);
    for (size_t i = 0; i < run->kept_count; i++)
        fprintf(stream, "%s%" PRIu64, i ? ", " : "", run->kept[i].key);
    fputs("], \"iterations\": [", stream);
    for (size_t row = 0; row < statistics->iterations; row++)
        write_iteration(run, row, stream);
    fputs("], \"steps\": [", stream);
    write_steps(statistics, stream);
    fputs("], \"phases\": [", stream);
    for (size_t row = 0, written = 0; row < PHASE_COUNT; row++) {
        size_t phase = phase_in_row(row);
        if (!has_phase(statistics, phase))
            continue;
        fprintf(stream, "%s{\"phase\": \"%s\"", written++ ? ", " : "", PHASE_NAMES[phase]);
        write_cost(stream, statistics->phases[phase]);
        fputc('}', stream);
    }
    fputc(']', stream);
}
