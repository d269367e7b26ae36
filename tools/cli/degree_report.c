#include "tools/cli/degree_report.h"

#include <inttypes.h>
#include <stdio.h>

#include "tools/cli/summary.h"

enum { SINGLE_ROWS = 16 }; /* in the text, higher degrees have a row for each doubling */

static void print_json(const Degrees *degrees, PowerLaw fit)
{
    json_put_count("largest_degree", degrees->largest);
    json_put_key("degrees");
    putchar('[');
    const char *separator = "";
    for (size_t bin = 0; bin < DEGREE_BINS; bin++) {
        if (degrees->histogram.vertices[bin] == 0)
            continue;
        printf("%s[%" PRIu64 ", %" PRIu64 ", %" PRIu64 "]", separator, degree_bin_least(bin),
               min_u64(degree_bin_greatest(bin), degrees->largest),
               degrees->histogram.vertices[bin]);
        separator = ", ";
    }
    putchar(']');
    json_put_key("power_law");
    if (fit.xmin > 0)
        printf("{\"exponent\": %.6f, \"xmin\": %" PRIu64 ", \"tail_vertices\": %" PRIu64 "}",
               fit.exponent, fit.xmin, fit.tail_vertices);
    else
        fputs("null", stdout);
    json_put_key("ks_statistic");
    printf("%.6f", fit.ks);
    json_put_key("ks_threshold");
    printf("%g", POWER_LAW_KS_THRESHOLD);
    json_put_key("scale_free");
    fputs(power_law_holds(fit, POWER_LAW_KS_THRESHOLD) ? "true" : "false", stdout);
}

static void print_table(const Degrees *degrees)
{
    printf("\n%-24s %14s\n", "degree", "vertices");
    for (size_t bin = 0; bin <= degree_bin(degrees->largest);) {
        uint64_t least = degree_bin_least(bin);
        uint64_t greatest = least < SINGLE_ROWS ? least : min_u64(2 * least - 1, degrees->largest);
        uint64_t vertices = 0;
        while (bin <= degree_bin(greatest))
            vertices += degrees->histogram.vertices[bin++];
        char range[48];
        if (least == greatest)
            snprintf(range, sizeof range, "%" PRIu64, least);
        else
            snprintf(range, sizeof range, "%" PRIu64 " to %" PRIu64, least, greatest);
        if (vertices > 0)
            printf("%-24s %14" PRIu64 "\n", range, vertices);
    }
}

static void print_text(const Degrees *degrees, PowerLaw fit)
{
    printf("degrees      up to %" PRIu64 "\n", degrees->largest);
    if (fit.xmin > 0)
        printf("power law    exponent %.3f from degree %" PRIu64 " on (%" PRIu64 " vertices)\n",
               fit.exponent, fit.xmin, fit.tail_vertices);
    else
        puts("power law    none: the degrees span too little");
    printf("K-S          %.3f: %s, by a threshold of %g\n", fit.ks,
           power_law_holds(fit, POWER_LAW_KS_THRESHOLD) ? "scale-free" : "not scale-free",
           POWER_LAW_KS_THRESHOLD);
    print_table(degrees);
}

void degree_report_print(const Degrees *degrees, bool json)
{
    (json ? print_json : print_text)(degrees, power_law_fit(&degrees->histogram));
}
