/* skerry sweep: reads the inputs once, and finds the components under each value of one bound. */
#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>

#include "formats/input/input_report.h"
#include "formats/result/result.h"
#include "formats/table/values.h"
#include "tools/cli/commands.h"
#include "tools/cli/session.h"
#include "tools/page/page.h"
#include "tools/sweep/bound_list.h"

static const char USAGE[] =
    "usage: skerry sweep INPUT... BOUND LIST [-o DIR] [OPTIONS]\n"
    "\n"
    "Counts the components under each value of one bound, and reads the inputs only once. BOUND "
    "is\n"
    "--min-weight, --max-weight, --min-count or --max-count, and LIST has from 2 to 100 values,\n"
    "with commas between them.\n"
    "\n"
    "  -o, --output DIR   keep each level's result, such as DIR/min-weight-0.5.h5\n"
    "  --html FILE        write a page with charts of the levels\n";

static const char EXAMPLES[] =
    "  skerry sweep hits.tsv --min-weight 0.5,0.7,0.8,0.9 --html sweep.html\n"
    "  skerry sweep reads.fq.gz -k 31 --min-count 2 --max-count 20,50,100,200 -o levels\n";

static const unsigned char SCRIPT[] = {
#include "sweep_page.inc"
    0};

typedef struct {
    uint64_t vertices, edges, components, largest;
} LevelFigures;

/* These are printed when the job and its memory are gone. */
static BoundList list;
static LevelFigures figures[MAX_LEVELS];
static const char *page_path;

static bool take_flag(Options *options, Argument argument)
{
    if (strcmp(argument.flag, "--html") != 0)
        return options_take_output(options, argument) || bound_list_take(&list, options, argument);
    page_path = argument_text(argument, "a path");
    return true;
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = false;
    if (options->output)
        options_take_folder(options);
    if (page_path)
        TRY(page_check_name(page_path, error));
    return bound_list_finish(&list, options, error);
}

typedef struct {
    char text[PATH_MAX + 64];
} LevelPath;

static LevelPath level_path(const Session *session, size_t level)
{
    LevelPath path;
    snprintf(path.text, sizeof path.text, "%s/%s-%s.h5", session->options.output,
             list.flag + strlen("--"), weight_print(list.levels.bounds[level]).text);
    return path;
}

static void write_levels(const Session *session, FILE *stream)
{
    for (size_t i = 0; i < list.levels.count; i++) {
        const LevelFigures *level = &figures[list.order[i]];
        fprintf(stream,
                "%s{\"bound\": %s, \"vertices\": %" PRIu64 ", \"edges\": %" PRIu64
                ", \"components\": %" PRIu64 ", \"largest\": %" PRIu64,
                i ? ", " : "[", weight_print(list.levels.bounds[list.order[i]]).text,
                level->vertices, level->edges, level->components, level->largest);
        if (session->options.output) {
            fputs(", \"result\": ", stream);
            json_write_text(stream, level_path(session, list.order[i]).text);
        }
        fputc('}', stream);
    }
    fputc(']', stream);
}

static skerry_status write_run(void *state, FILE *stream)
{
    const Session *session = state;
    fprintf(stream, "[{\"flag\": \"%s\", \"command\": ", list.flag);
    json_write_text(stream, session->command_line);
    fputs(", \"levels\": ", stream);
    write_levels(session, stream);
    fputs("}]", stream);
    return SKERRY_OK;
}

typedef struct {
    Session *session;
    Output result, page;
} Outputs;

static skerry_status claim(const Session *session, Output *output, const char *path)
{
    output_name(output, path);
    return output_claim(output, session->job, session->rank, input_names(&session->options.input));
}

/* The rows that a level drops are not counted, so its result does not tell them. */
static skerry_status write_result(Outputs *outputs, size_t level)
{
    Session *session = outputs->session;
    ReadingRecord record = session->report.record;
    record.has_rows = false;
    bound_list_revise(&list, level, record.bounds);
    if (level == 0 ||
        claim(session, &outputs->result, level_path(session, level).text) == SKERRY_OK)
        result_write(session->job, outputs->result.partial,
                     (ResultProvenance){session->command_line, SKERRY_ALGORITHM_AUTO, &record});
    return output_finish(&outputs->result, session->job);
}

static skerry_status take_level(void *state, size_t level)
{
    Outputs *outputs = state;
    const skerry_summary *summary = skerry_get_summary(outputs->session->job);
    figures[level] =
        (LevelFigures){summary->vertices, summary->edges, summary->components, summary->largest};
    return outputs->session->options.output ? write_result(outputs, level) : SKERRY_OK;
}

/* The page and the first result are claimed before the work, in case they cannot be written. */
static skerry_status sweep(Outputs *outputs)
{
    Session *session = outputs->session;
    skerry_job *job = session->job;
    const Options *options = &session->options;
    if (options->output && session->rank == 0 && mkdir(options->output, 0777) != 0 &&
        errno != EEXIST)
        skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", options->output, strerror(errno));
    TRY(skerry_agree(job));
    if (options->output)
        TRY(claim(session, &outputs->result, level_path(session, 0).text));
    if (page_path)
        TRY(claim(session, &outputs->page, page_path));

    memset(list.levels.edges, 0, sizeof list.levels.edges); /* the inputs may be read again */
    TRY(input_read(job, &options->input, &session->report));
    TRY(job_sweep(job, (LevelVisitor){take_level, outputs, options->output != NULL}));
    TRY(input_report_conclude(job, &options->input, &session->report));
    if (!page_path || session->rank > 0)
        return SKERRY_OK;
    return page_write((ChartPage){"sweep", SCRIPT, write_run, session}, outputs->page.partial,
                      job_workspace(job)->comm->error);
}

static skerry_status work(Session *session)
{
    Outputs outputs = {session, {.descriptor = -1}, {.descriptor = -1}};
    sweep(&outputs);
    output_finish(&outputs.result, session->job);
    return output_finish(&outputs.page, session->job);
}

static void print_table(void)
{
    printf("%-12s %14s %14s %14s %14s %7s\n", list.flag + strlen("--"), "vertices", "edges",
           "components", "largest", "share");
    for (size_t i = 0; i < list.levels.count; i++) {
        const LevelFigures *level = &figures[list.order[i]];
        printf("%-12s %14" PRIu64 " %14" PRIu64 " %14" PRIu64 " %14" PRIu64 " %6.1f%%\n",
               weight_print(list.levels.bounds[list.order[i]]).text, level->vertices, level->edges,
               level->components, level->largest,
               100 * (double)level->largest / (double)max_u64(level->vertices, 1));
    }
    putchar('\n');
}

static void print(const Session *session, const Summary *summary)
{
    bool json = session->options.json;
    if (json) {
        json_put_text("flag", list.flag);
        json_put_key("levels");
        write_levels(session, stdout);
    } else {
        print_table();
    }
    summary_print_reading(&session->report.record, json);
    summary_print_cost(summary, json);
}

int command_sweep(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, work, print}, argc, argv);
}
