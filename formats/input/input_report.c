#include "formats/input/input_report.h"

#include <stdio.h>
#include <stdlib.h>

#include "formats/stream/escape.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"

static skerry_status serialise_findings(Serialiser *serialiser, void *state)
{
    InputReport *report = state;
    Findings *own = &report->findings;
    report->is_partial = serialiser_common_word(serialiser, report->is_partial);
    serialiser_sum(serialiser, &own->rows);
    serialiser_sum(serialiser, &own->dropped_rows);
    serialiser_sum(serialiser, &own->weighed_rows);
    serialiser_sum(serialiser, &own->passed_rows);
    uint64_t count = serialiser->own ? serialiser_own_word(serialiser, own->warning_count) : 0;
    if (count > MAX_WARNINGS)
        return serialiser_damaged(serialiser);
    for (size_t i = 0; i < count; i++) {
        InputWarning warning = own->warnings[i];
        warning.is_printed = false; /* a job that resumes has a log of its own */
        serialiser_own(serialiser, &warning, sizeof warning);
        if (serialiser->loading && serialiser_status(serialiser) == SKERRY_OK)
            findings_merge_warning(own, &warning);
    }
    return serialiser_status(serialiser);
}

skerry_status input_report_enter(skerry_job *job, InputReport *report)
{
    Checkpoints *checkpoints = job_checkpoints(job);
    report->section = (CheckpointSection){"findings", serialise_findings, .state = report};
    TRY(checkpoint_enter(checkpoints, &report->section));
    report->is_partial |= checkpoints->resumed && !report->section.restored;
    return SKERRY_OK;
}

void input_report_warn(InputReport *report, uint64_t file, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    findings_warnv(&report->findings, (WarningPlace){file, 0}, format, arguments);
    va_end(arguments);
}

/* This rank's warning of the least kind above `kind`; NULL if there is none. */
static const InputWarning *next_kind(const Findings *own, uint64_t kind)
{
    const InputWarning *next = NULL;
    for (size_t i = 0; i < own->warning_count; i++)
        if (own->warnings[i].kind > kind && (!next || own->warnings[i].kind < next->kind))
            next = &own->warnings[i];
    return next;
}

/* Collective. Finds the earliest of the ranks' warnings of one kind. `own` may be NULL. */
static skerry_status elect(Comm *comm, const InputWarning *own, InputWarning *elected)
{
    InputWarning offered = own ? *own : (InputWarning){0};
    uint64_t greatest[] = {offered.last_file, offered.is_printed};
    uint64_t keys[] = {offered.first.file, offered.first.position, (uint64_t)comm->rank};
    bool leads = own;
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        uint64_t least = leads ? keys[i] : UINT64_MAX;
        TRY(comm_reduce(comm, &least, 1, MPI_MIN));
        leads &= keys[i] == least;
    }
    *elected = leads ? offered : (InputWarning){0};
    TRY(comm_reduce(comm, (uint64_t *)elected, sizeof *elected / sizeof(uint64_t), MPI_BOR));
    TRY(comm_reduce(comm, greatest, 2, MPI_MAX));
    elected->last_file = greatest[0];
    elected->is_printed = greatest[1];
    return SKERRY_OK;
}

static int compare_warnings(const void *first, const void *second)
{
    const InputWarning *a = first;
    const InputWarning *b = second;
    if (a->first.file != b->first.file)
        return a->first.file < b->first.file ? -1 : 1;
    return strcmp(a->text, b->text);
}

static skerry_status gather_warnings(Comm *comm, Findings *own)
{
    Findings all = *own;
    all.warning_count = 0;
    for (uint64_t kind = 0; all.warning_count < MAX_WARNINGS;) {
        const InputWarning *next = next_kind(own, kind);
        kind = next ? next->kind : UINT64_MAX;
        TRY(comm_reduce(comm, &kind, 1, MPI_MIN));
        if (kind == UINT64_MAX)
            break;
        TRY(elect(comm, next && next->kind == kind ? next : NULL,
                  &all.warnings[all.warning_count++]));
    }
    qsort(all.warnings, all.warning_count, sizeof *all.warnings, compare_warnings);
    *own = all;
    return SKERRY_OK;
}

/* Writes the whole message, with the names of the files that it concerns, and returns its end. */
static char *write_warning(char *line, InputNames inputs, const InputWarning *warning)
{
    char whole[WARNING_LINES_BYTES / MAX_WARNINGS - 1];
    uint64_t file = warning->first.file;
    uint64_t last = warning->last_file;
    if (file >= inputs.count)
        snprintf(whole, sizeof whole, "%s", warning->text);
    else if (last == file || last >= inputs.count)
        snprintf(whole, sizeof whole, "%.700s: %s", inputs.files[file].name, warning->text);
    else
        snprintf(whole, sizeof whole, "%.700s: %s (likewise in later files, last in %.700s)",
                 inputs.files[file].name, warning->text, inputs.files[last].name);
    Text text = text_of(whole);
    return escape_text(line, sizeof whole - 1, &text);
}

skerry_status input_report_publish(const Input *input, InputReport *report, bool prints,
                                   Error *error)
{
    Findings *findings = &report->findings;
    char *line = report->record.warnings;
    for (size_t i = 0; i < findings->warning_count; i++) {
        InputWarning *warning = &findings->warnings[i];
        char *end = write_warning(line, report->inputs, warning);
        *end = '\0';
        if (input->is_strict && i + 1 == findings->warning_count)
            error_set(error, SKERRY_ERROR_INPUT, "%s (an error under --strict)", line);
        else if (prints && !warning->is_printed)
            input->note("warning", line);
        warning->is_printed = true;
        line = stpcpy(end, "\n");
    }
    return error->status;
}

skerry_status input_report_announce(skerry_job *job, const Input *input, InputReport *report)
{
    Comm *comm = job_workspace(job)->comm;
    Findings *own = &report->findings;
    uint64_t sums[] = {own->rows, own->dropped_rows};
    TRY(comm_reduce(comm, sums, 2, MPI_SUM));
    report->record.has_rows = report->inputs.count > 0 && !report->is_partial;
    report->record.rows = sums[0];
    report->record.dropped_rows = sums[1];
    TRY(gather_warnings(comm, own));
    input_report_publish(input, report, comm->rank == 0, comm->error);
    return skerry_agree(job);
}

skerry_status input_report_conclude(skerry_job *job, const Input *input, InputReport *report)
{
    uint64_t file = report->inputs.count == 1 ? 0 : WHOLE_INPUT;
    if (skerry_get_summary(job)->vertices == 0)
        input_report_warn(report, file, "the input gives no vertex%s",
                          job_vertices(job).kind == VERTICES_KMERS && report->record.rows > 0
                              ? "; -k or --min-count may be too large"
                              : "");
    return input_report_announce(job, input, report);
}
