/* Shows a job's progress on stderr: a bar on a terminal, and plain lines in a log. */
#ifndef SKERRY_TOOLS_CLI_METER_H
#define SKERRY_TOOLS_CLI_METER_H

#include "lib/observe/statistics.h"

typedef enum { METER_AUTO, METER_BAR, METER_LINES, METER_NONE } MeterStyle;

typedef struct {
    MeterStyle style;
    double started_at, shown_at;
    const Phase *recorded_phase; /* of a job that records phases; else NULL */
    skerry_progress latest;
    double phase_started_at, phase_first_fraction;
    bool bar_drawn;
} Meter;

/* The name of a style; NULL past the last one. */
const char *meter_style_name(MeterStyle style);

void meter_show(Meter *meter, const skerry_progress *progress);

/* Wipes the bar, so that other text can follow. */
void meter_clear(Meter *meter);

#endif
