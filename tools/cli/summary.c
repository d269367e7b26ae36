#include "tools/cli/summary.h"

#include <inttypes.h>
#include <stdio.h>

#include "formats/stream/escape.h"
#include "formats/stream/vertex_text.h"
#include "lib/job/batch.h"
#include "tools/cli/units.h"

static void json_write_piece(FILE *stream, Text text)
{
    fputc('"', stream);
    while (!text_is_empty(text)) {
        size_t length = utf8_length(text);
        if (length == 0)
            fprintf(stream, "\\u%04x", 0xdc00U + (unsigned char)*text.at);
        else if (utf8_is_control(text))
            fprintf(stream, "\\u%04x", (unsigned char)text.at[length - 1]);
        else if (length == 1 && *text.at != '"' && *text.at != '\\')
            putc_unlocked(*text.at, stream);
        else
            fprintf(stream, "%s%.*s", strchr("\"\\", *text.at) ? "\\" : "", (int)length, text.at);
        text.at += max_u64(length, 1);
    }
    fputc('"', stream);
}

void json_write_text(FILE *stream, const char *text)
{
    json_write_piece(stream, text_of(text));
}

void json_print_text(const char *text)
{
    json_write_text(stdout, text);
}

void json_put_key(const char *key)
{
    static bool opened;
    printf("%s\"%s\": ", opened ? ", " : "{", key);
    opened = true;
}

void json_put_count(const char *key, uint64_t count)
{
    json_put_key(key);
    printf("%" PRIu64, count);
}

void json_put_text(const char *key, const char *text)
{
    json_put_key(key);
    if (text)
        printf("\"%s\"", text);
    else
        fputs("null", stdout);
}

void json_end(void)
{
    puts("}");
}

void summary_print_count(const char *key, uint64_t count, bool json)
{
    if (json)
        json_put_count(key, count);
    else
        printf("%-12s %" PRIu64 "\n", key, count);
}

void summary_print_graph(Vertices vertices, uint64_t vertex_count, uint64_t edges, bool json)
{
    if (!json) {
        printf("vertices     %" PRIu64, vertex_count);
        if (vertices.kind != VERTICES_NUMBERS)
            printf(" %s", vertices_title(vertices).text);
        printf("\nedges        %" PRIu64 "\n", edges);
        return;
    }
    json_put_count("vertices", vertex_count);
    json_put_count("edges", edges);
    json_put_text("vertex_kind", vertex_kind_name(vertices.kind));
    if (vertices.kind == VERTICES_KMERS) {
        json_put_count("k", vertices.k);
        json_put_key("canonical");
        fputs(vertices.canonical ? "true" : "false", stdout);
    }
}

void summary_print_components(uint64_t components, uint64_t largest, bool json)
{
    if (json) {
        json_put_count("components", components);
        json_put_count("largest", largest);
    } else {
        printf("components   %" PRIu64 "\nlargest      %" PRIu64 " vertices\n", components,
               largest);
    }
}

void summary_print_warnings(const ReadingRecord *reading, bool json)
{
    if (json) {
        json_put_key("warnings");
        putchar('[');
    }
    for (Text rest = text_of(reading->warnings); !text_is_empty(rest);) {
        Text line = text_take_until(&rest, '\n');
        if (json) {
            json_write_piece(stdout, line);
            fputs(text_is_empty(rest) ? "" : ", ", stdout);
        } else {
            print_escaped(stdout, "warning      %.*s\n", (int)text_length(line), line.at);
        }
    }
    fputs(json ? "]" : "", stdout);
}

void summary_print_reading(const ReadingRecord *reading, bool json)
{
    if (json && reading->has_rows) {
        json_put_count("rows", reading->rows);
        json_put_count("dropped_rows", reading->dropped_rows);
    } else if (json) {
        json_put_text("rows", NULL);
        json_put_text("dropped_rows", NULL);
    } else if (reading->has_rows) {
        printf("rows         %" PRIu64 ", of which %" PRIu64 " dropped\n", reading->rows,
               reading->dropped_rows);
    }
    summary_print_warnings(reading, json);
}

static void print_fit(const skerry_summary *job, bool json)
{
    const char *choice = job->fit_chose_bfs ? "bfs-sv" : "sv";
    if (json) {
        json_put_key("fit");
        printf("{\"ks_statistic\": %.6f, \"exponent\": %.6f, \"xmin\": %" PRIu64
               ", \"seconds\": %.3f, \"chose\": \"%s\"}",
               job->fit_ks, job->fit_exponent, job->fit_xmin, job->fit_seconds, choice);
        return;
    }
    printf("fit          K-S %.3f", job->fit_ks);
    if (job->fit_xmin > 0)
        printf(", exponent %.3f from degree %" PRIu64, job->fit_exponent, job->fit_xmin);
    printf("; took %s, and chose %s\n", show_seconds(job->fit_seconds).text, choice);
}

void summary_print_route(const skerry_summary *job, const skerry_options *options, bool json)
{
    if (json && options->algorithm == SKERRY_ALGORITHM_CONTOUR)
        json_put_text("variant", skerry_contour_variant_name(options->contour_variant));
    if (json && algorithm_uses_array(options->algorithm))
        json_put_count("shrinking_iterations", job->shrinking_iterations);
    else if (job->shrinking_iterations > 0)
        printf("shrinking    the first %" PRIu64 " of them, by SV\n", job->shrinking_iterations);
    if (options->algorithm == SKERRY_ALGORITHM_ADAPTIVE)
        print_fit(job, json);
}

void summary_print_checkpoints(const Summary *summary, bool json)
{
    if (json) {
        json_put_key("resumed");
        fputs(summary->resumed ? "true" : "false", stdout);
        json_put_count("checkpoints", summary->checkpoints);
        json_put_key("checkpoint_seconds");
        printf("%.3f", summary->checkpoint_seconds);
    } else if (summary->resumed || summary->checkpoints > 0) {
        printf("checkpoints  %" PRIu64 " in %s%s\n", summary->checkpoints,
               show_seconds(summary->checkpoint_seconds).text,
               summary->resumed ? "; resumed from an earlier one" : "");
    }
}

void summary_print_cost(const Summary *summary, bool json)
{
    const skerry_summary *job = &summary->job;
    if (!json) {
        printf("spilled      %s (at most %s at once)\n", show_size(job->spilled_bytes).text,
               show_size(job->peak_scratch_bytes).text);
        printf("peak memory  %s of %s\n", show_size(job->peak_rss_bytes).text,
               show_size(job->memory_bytes).text);
        printf("time         %s\n", show_seconds(summary->seconds).text);
        return;
    }
    json_put_count("spilled_bytes", job->spilled_bytes);
    json_put_count("scratch_read_bytes", job->scratch_read_bytes);
    json_put_count("exchanged_bytes", job->exchanged_bytes);
    json_put_count("messages", job->messages);
    json_put_count("peak_buffer_bytes", job->peak_buffer_bytes);
    json_put_count("peak_rss_bytes", job->peak_rss_bytes);
    json_put_count("peak_scratch_bytes", job->peak_scratch_bytes);
    json_put_count("memory_bytes", job->memory_bytes);
    json_put_count("buffer_bytes", job->buffer_bytes);
    json_put_count("ranks", (uint64_t)summary->ranks);
    json_put_key("seconds");
    printf("%.3f", summary->seconds);
}
