#include "lib/base/progress.h"

#include <stdio.h>

#include "lib/base/machine.h"

static const double REPORT_EVERY_SECONDS = 0.1;

void progress_begin(Progress *progress, const char *phase, uint64_t total)
{
    progress->state = (skerry_progress){.phase = phase};
    progress->done = 0;
    progress->total = total;
    progress->reported_at = 0;
}

void progress_expect(Progress *progress, uint64_t remaining)
{
    progress->total = progress->done + remaining;
}

skerry_status progress_report(Progress *progress, const char *phase, double fraction)
{
    if (!progress->callback)
        return SKERRY_OK;
    if (phase != progress->state.phase)
        progress_begin(progress, phase, 0);
    double now = machine_seconds();
    if (now - progress->reported_at < REPORT_EVERY_SECONDS)
        return SKERRY_OK;
    progress->reported_at = now;
    progress->state.fraction = fraction < 1 ? fraction : 1;
    if (!progress->callback(progress->context, &progress->state) && progress->stop_asked_at == 0)
        progress->stop_asked_at = now;
    if (progress->stop_asked_at == 0 || now - progress->stop_asked_at < progress->patience_seconds)
        return SKERRY_OK;
    return progress_stop(progress);
}

void progress_note(Progress *progress, const char *format, ...)
{
    char note[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    skerry_progress state = progress->state;
    state.note = note;
    if (progress->callback && !progress->callback(progress->context, &state) &&
        progress->stop_asked_at == 0)
        progress->stop_asked_at = machine_seconds();
}

skerry_status progress_stop(Progress *progress)
{
    return error_set(progress->error, SKERRY_ERROR_CANCELLED, "stopped while %s",
                     progress->state.phase ? progress->state.phase : "working");
}

skerry_status progress_advance(Progress *progress, uint64_t units)
{
    progress->done += units;
    if (progress->total == 0)
        return SKERRY_OK; /* the caller of the library reports this phase itself */
    return progress_report(progress, progress->state.phase,
                           (double)progress->done / (double)progress->total);
}

skerry_status progress_poll(Progress *progress)
{
    if (progress->total > 0 || !progress->state.phase)
        return progress_advance(progress, 0);
    return progress_report(progress, progress->state.phase, progress->state.fraction);
}
