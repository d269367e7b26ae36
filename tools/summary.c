#include "summary.h"

#include <inttypes.h>
#include <stdio.h>

#include "units.h"

void summary_print_text(const RunSummary *summary)
{
    const skerry_summary *job = &summary->job;
    printf("vertices     %" PRIu64 "\n", job->vertices);
    printf("edges        %" PRIu64 "\n", job->edges);
    printf("components   %" PRIu64 "\n", job->components);
    printf("largest      %" PRIu64 " vertices\n", job->largest);
    printf("iterations   %" PRIu64 " (%s, %d rank%s)\n", job->iterations,
           skerry_algorithm_name(summary->algorithm), summary->ranks,
           summary->ranks == 1 ? "" : "s");
    printf("spilled      %s (at most %s at once)\n", show_size(job->spilled_bytes).text,
           show_size(job->peak_scratch_bytes).text);
    printf("peak memory  %s of %s\n", show_size(job->peak_rss_bytes).text,
           show_size(job->memory_bytes).text);
    printf("time         %s\n", show_seconds(summary->seconds).text);
}

void summary_print_json(const RunSummary *summary)
{
    const skerry_summary *job = &summary->job;
    const struct {
        const char *key;
        uint64_t value;
    } counts[] = {{"vertices", job->vertices},
                  {"edges", job->edges},
                  {"components", job->components},
                  {"largest", job->largest},
                  {"iterations", job->iterations},
                  {"spilled_bytes", job->spilled_bytes},
                  {"exchanged_bytes", job->exchanged_bytes},
                  {"peak_rss_bytes", job->peak_rss_bytes},
                  {"peak_scratch_bytes", job->peak_scratch_bytes},
                  {"memory_bytes", job->memory_bytes},
                  {"buffer_bytes", job->buffer_bytes},
                  {"ranks", (uint64_t)summary->ranks}};
    putchar('{');
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++)
        printf("\"%s\": %" PRIu64 ", ", counts[i].key, counts[i].value);
    printf("\"algorithm\": \"%s\", \"seconds\": %.3f}\n", skerry_algorithm_name(summary->algorithm),
           summary->seconds);
}
