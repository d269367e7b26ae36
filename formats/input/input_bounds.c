/* Checks of the bounds on weights: that stored inputs were made under the same as the others, and
 * that some row lies within them. */
#include <math.h>
#include <stdio.h>

#include "formats/input/input_report.h"
#include "formats/input/input_state.h"
#include "formats/input/stored_bounds.h"

static void describe_bounds(const ReadOptions *options, char text[BOUNDS_BYTES])
{
    text[0] = '\0';
    for (size_t i = 0; i < options->table.bound_count; i++)
        bound_append_flags(&options->table.bounds[i], text);
    if (!text[0])
        snprintf(text, BOUNDS_BYTES, NO_BOUNDS);
}

/* What is kept lies within the bounds of all inputs. */
static void note_kept(KeptWeights *kept, Text column, double least, double most)
{
    kept->least = least > kept->least ? least : kept->least;
    kept->most = most < kept->most ? most : kept->most;
    if (!text_is_empty(column))
        snprintf(kept->column, sizeof kept->column, "%.*s", (int)text_length(column), column.at);
}

static const char *without_column(const char *bounds)
{
    const char *rest = text_starts(text_of(bounds), COLUMN_FLAG) ? strstr(bounds, " --m") : NULL;
    return rest ? rest + 1 : bounds;
}

/* A column that was not named may be the one that the other bounds name. */
static bool are_same_bounds(const char *a, const char *b)
{
    return strcmp(a, b) == 0 || strcmp(without_column(a), b) == 0 ||
           strcmp(a, without_column(b)) == 0;
}

static skerry_status compare_stored(Reading *reading, size_t index)
{
    const Input *input = reading->input;
    char *bounds = reading->report->record.bounds;
    StoredFile file;
    ReadingRecord stored;
    GraphBounds read_under;
    skerry_status status =
        stored_file_open(&file, input->files[index].path, NULL, reading->host.error);
    if (status == SKERRY_OK)
        status = stored_file_reading(&file, &stored);
    if (status == SKERRY_OK)
        status = stored_bounds_find(&file, &input->options, NULL, &read_under);
    stored_file_close(&file);
    TRY(status);
    stored_bounds_revise(&file, read_under, stored.bounds);
    if (file.kept.keeps == KEEPS_WEIGHTS)
        note_kept(&reading->report->record.kept, text_of(file.kept.column), read_under.least,
                  read_under.most);
    if (stored.warnings[0])
        input->note(input->files[index].name, "it was made with warnings, which skerry info shows");
    if (!bounds[0])
        memcpy(bounds, stored.bounds, BOUNDS_BYTES);
    if (stored.bounds[0] && !are_same_bounds(stored.bounds, bounds))
        input_report_warn(
            reading->report, index,
            "it was made with %.120s, but other edges are added with %.120s; give the "
            "same bounds, or run over all the edges",
            stored.bounds, bounds);
    return SKERRY_OK;
}

skerry_status input_settle_bounds(Reading *reading)
{
    const Input *input = reading->input;
    if (reading->comm->rank > 0)
        return SKERRY_OK;
    KeptWeights *kept = &reading->report->record.kept;
    const Bound *first = input->options.table.bounds;
    *kept = (KeptWeights){input->options.keeps, -INFINITY, INFINITY, ""};
    if (kept->keeps == KEEPS_WEIGHTS)
        note_kept(kept, first->column, first->least, first->most);
    bool parses_edges = false;
    for (size_t i = 0; i < input->count; i++)
        parses_edges |= !reading->infos[i].is_graph_file && !reading->infos[i].any_vertices;
    if (parses_edges)
        describe_bounds(&input->options, reading->report->record.bounds);
    for (size_t i = 0; i < input->count; i++)
        if (reading->infos[i].is_graph_file)
            TRY(compare_stored(reading, i));
    return SKERRY_OK;
}

skerry_status input_check_bounds(Reading *reading)
{
    InputReport *report = reading->report;
    uint64_t sums[] = {report->findings.weighed_rows, report->findings.passed_rows};
    TRY(comm_reduce(reading->comm, sums, 2, MPI_SUM));
    if (options_bound_weights(&reading->input->options) && sums[0] > 0 && sums[1] == 0 &&
        !report->is_partial)
        input_report_warn(report, reading->input->count == 1 ? 0 : WHOLE_INPUT,
                          "the bounds drop every row; check --min-weight, --max-weight and "
                          "--weight-column");
    return SKERRY_OK;
}
