#include "tools/cli/meter.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "formats/result/statistics_file.h"
#include "formats/stream/escape.h"
#include "lib/base/base.h"
#include "tools/cli/units.h"

enum { BAR_CELLS = 24 };

static const double LINE_EVERY_SECONDS = 30;
/* Below these, an estimate of the time left would be mostly noise. */
static const double MIN_ESTIMATE_SECONDS = 0.3;
static const double MIN_ESTIMATE_FRACTION = 0.002;

const char *meter_style_name(MeterStyle style)
{
    static const char *const names[] = {"auto", "bar", "lines", "none"};
    return (size_t)style < sizeof names / sizeof *names ? names[style] : NULL;
}

/* Work that is no phase of the statistics is shown after the one that it counts towards. */
static const char *enclosing_phase(const Meter *meter)
{
    for (size_t i = 0; i < PHASE_COUNT; i++)
        if (strcmp(meter->latest.phase, PHASE_NAMES[i]) == 0)
            return "";
    return meter->recorded_phase ? PHASE_NAMES[*meter->recorded_phase] : "";
}

static void describe(const Meter *meter, double now, char *text, size_t capacity)
{
    const skerry_progress *progress = &meter->latest;
    char iteration[40] = "";
    char left[48] = "";
    if (progress->iteration > 0)
        snprintf(iteration, sizeof iteration, ", iteration %" PRIu64, progress->iteration);
    double done = progress->fraction - meter->phase_first_fraction;
    double seconds = now - meter->phase_started_at;
    if (done > MIN_ESTIMATE_FRACTION && seconds > MIN_ESTIMATE_SECONDS)
        snprintf(left, sizeof left, ", %s left",
                 show_seconds(seconds * (1 - progress->fraction) / done).text);
    const char *enclosing = enclosing_phase(meter);
    snprintf(text, capacity, "%s%s%s%s: %.0f%%%s", enclosing, *enclosing ? ", " : "",
             progress->phase, iteration, 100 * progress->fraction, left);
}

void meter_show(Meter *meter, const skerry_progress *progress)
{
    if (progress->note) {
        meter_clear(meter);
        if (meter->style == METER_BAR || meter->style == METER_LINES)
            print_escaped(stderr, "skerry: %s\n", progress->note);
        return;
    }
    double now = machine_seconds();
    bool new_phase = !meter->latest.phase || strcmp(progress->phase, meter->latest.phase) != 0;
    bool new_iteration = progress->iteration != meter->latest.iteration;
    if (new_phase || progress->fraction < meter->latest.fraction / 2) {
        meter->phase_started_at = now;
        meter->phase_first_fraction = progress->fraction;
    }
    meter->latest = *progress;

    char text[160];
    describe(meter, now, text, sizeof text);
    if (meter->style == METER_BAR) {
        char bar[BAR_CELLS + 1] = "";
        memset(bar, '-', BAR_CELLS);
        memset(bar, '#', (size_t)(progress->fraction * BAR_CELLS));
        fprintf(stderr, "\r[%s] %s\033[K", bar, text);
        meter->bar_drawn = true;
    } else if (meter->style == METER_LINES &&
               (new_phase || new_iteration || now - meter->shown_at >= LINE_EVERY_SECONDS)) {
        print_escaped(stderr, "skerry: [%s] %s\n", show_seconds(now - meter->started_at).text,
                      text);
        meter->shown_at = now;
    }
}

void meter_clear(Meter *meter)
{
    if (meter->bar_drawn)
        fputs("\r\033[K", stderr);
    meter->bar_drawn = false;
}
