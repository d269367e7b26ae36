/* A graph's degree distribution and its fit to a power law, as part of a summary. */
#ifndef SKERRY_TOOLS_CLI_DEGREE_REPORT_H
#define SKERRY_TOOLS_CLI_DEGREE_REPORT_H

#include "lib/graph/degrees.h"

void degree_report_print(const Degrees *degrees, bool json);

#endif
