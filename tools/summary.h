/* What skerry run prints on stdout when it has succeeded. */
#ifndef SKERRY_TOOLS_SUMMARY_H
#define SKERRY_TOOLS_SUMMARY_H

#include "skerry.h"

typedef struct {
    skerry_summary job;
    skerry_algorithm algorithm;
    int ranks;
    double seconds;
} RunSummary;

void summary_print_text(const RunSummary *summary);
void summary_print_json(const RunSummary *summary);

#endif
