#include "tools/commands/preview.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/file/h5_file.h"
#include "formats/input/input_report.h"
#include "formats/parse/parser.h"
#include "formats/stream/vertex_text.h"
#include "lib/base/base.h"
#include "tools/cli/summary.h"

enum {
    SHOWN_EDGES = 10,
    SHOWN_FILES = 4,
    SHOWN_BYTES = 256,   /* of a name */
    MOST_BYTES = 4 << 20 /* read beyond the head, should bounds drop the first rows */
};

typedef struct {
    char ends[2][SHOWN_BYTES]; /* the second is empty for a lone vertex */
} Shown;

typedef struct {
    const InputName *name;
    int descriptor;
    bool is_pipe;
    uint64_t bytes_left;
    Error error;
    Budget budget;
    Host host;
    Findings findings;
    Parser parser;
    Emitter emitter;
    Shown shown[SHOWN_EDGES + 1]; /* the last may yet get its second end */
    size_t count;
} Preview;

static void *allocate(void *budget, size_t bytes)
{
    return budget_alloc(budget, bytes);
}

static void release(void *budget, void *memory)
{
    budget_free(budget, memory);
}

static skerry_status read_bytes(void *state, uint64_t offset, void *data, size_t bytes, size_t *got)
{
    Preview *preview = state;
    if (preview->bytes_left == 0)
        return SKERRY_ERROR_CANCELLED;
    ssize_t count = preview->is_pipe ? read(preview->descriptor, data, bytes)
                                     : pread(preview->descriptor, data, bytes, (off_t)offset);
    if (count < 0 || (count == 0 && !preview->is_pipe))
        return error_set(&preview->error, SKERRY_ERROR_IO, "cannot read: %s",
                         count ? strerror(errno) : "the file has shrunk");
    *got = (size_t)count;
    preview->bytes_left -= min_u64(*got, preview->bytes_left);
    return SKERRY_OK;
}

static skerry_status advance(void *state, uint64_t offset, uint64_t unseen_bytes)
{
    (void)offset;
    Preview *preview = state;
    preview->bytes_left -= min_u64(unseen_bytes, preview->bytes_left);
    return preview->bytes_left > 0 ? SKERRY_OK : SKERRY_ERROR_CANCELLED;
}

static skerry_status show(Preview *preview, Text vertex, bool continues)
{
    Shown *shown = &preview->shown[preview->count];
    char *room = shown->ends[0];
    if (preview->count > SHOWN_EDGES)
        return SKERRY_ERROR_CANCELLED;
    if (continues && preview->count > 0 && !shown[-1].ends[1][0]) {
        room = shown[-1].ends[1];
    } else {
        if (continues && preview->count > 0) {
            memcpy(room, shown[-1].ends[1], SHOWN_BYTES);
            room = shown->ends[1];
        }
        preview->count++;
    }
    snprintf(room, SHOWN_BYTES, "%.*s", (int)min_u64(text_length(vertex), SHOWN_BYTES), vertex.at);
    return SKERRY_OK;
}

static skerry_status show_id(Preview *preview, uint64_t id, bool continues)
{
    char text[ID_TEXT_MAX_BYTES];
    return show(preview, (Text){text, vertex_print_id(text, preview->emitter.rules.vertices, id)},
                continues);
}

static skerry_status take_edges(void *preview, const Pair *edges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        TRY(show_id(preview, edges[i].key, false));
        TRY(show_id(preview, edges[i].value, true));
    }
    return SKERRY_OK;
}

static skerry_status take_vertices(void *preview, const Pair *vertices, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(show_id(preview, vertices[i].key, false));
    return SKERRY_OK;
}

static skerry_status take_key(void *state, const void *key, size_t length, Step step, bool counted)
{
    (void)counted;
    Preview *preview = state;
    char text[NAME_MAX_BYTES];
    char *end = vertex_print_key(text, preview->emitter.rules.vertices, key, length);
    return show(preview, (Text){text, end}, step == STEP_NEXT);
}

static skerry_status ignore_mark(void *preview, Mark mark)
{
    (void)preview;
    (void)mark;
    return SKERRY_OK;
}

static skerry_status read_start(Preview *preview)
{
    struct stat file;
    Parser *parser = &preview->parser;
    const InputName *name = preview->name;
    if (preview->descriptor < 0 || fstat(preview->descriptor, &file) != 0)
        return error_set(&preview->error, SKERRY_ERROR_IO, "cannot open: %s", strerror(errno));
    preview->is_pipe = name->is_own_stdin || !S_ISREG(file.st_mode);
    bool is_hdf5 = false;
    if (!preview->is_pipe)
        TRY(stored_file_detect(name->path, &is_hdf5, &preview->error));
    if (is_hdf5)
        return error_set(&preview->error, SKERRY_ERROR_ARGUMENT,
                         "--preview is for files that are parsed; leave it out for HDF5");
    uint64_t size = preview->is_pipe ? SOURCE_IS_PIPE : (uint64_t)file.st_size;
    TRY(parser_open(parser, (Source){read_bytes, preview, size, name->name, .advance = advance,
                                     .path = preview->is_pipe ? NULL : name->path}));
    preview->bytes_left = MOST_BYTES;
    preview->emitter.sink =
        (GraphSink){take_edges, take_vertices, take_key, ignore_mark, .state = preview};
    preview->emitter.rules =
        (GraphRules){parser->layout.vertices, .overlaps = parser->layout.overlaps};
    preview->emitter.error = &preview->error;
    parser->emitter = &preview->emitter;
    if (parser_read(parser) == SKERRY_ERROR_CANCELLED)
        emitter_flush(&preview->emitter);
    return preview->error.status == SKERRY_ERROR_CANCELLED ? SKERRY_OK : preview->error.status;
}

typedef struct {
    char text[8 * MAX_PARTS];
} ColumnsText;

/* As --columns takes it. */
static ColumnsText columns_text(const Columns *columns, size_t side)
{
    ColumnsText made = {""};
    for (int i = 0; i < columns->parts[side]; i++)
        snprintf(made.text + strlen(made.text), sizeof made.text - strlen(made.text), "%s%d",
                 i ? "+" : "", columns->ends[side][i] + 1);
    return made;
}

static size_t sides_of(const Preview *preview)
{
    const Layout *layout = &preview->parser.layout;
    if (preview->name->lists_vertices)
        return layout->table.has_rows;
    return layout->uses & USES_COLUMNS ? 2 : 0;
}

static void print_table(const Preview *preview)
{
    const TableLayout *table = &preview->parser.layout.table;
    if (table->separator)
        printf("separator    %s\n", separator_title(table->separator).text);
    if (table->separator && table->has_rows)
        printf("header       %s\n",
               table->header[0] ? text_excerpt(text_of(table->header)).text : "none");
    for (size_t side = 0; side < sides_of(preview); side++) {
        const char *name = table->end_names[side].text;
        printf("%-12s column %s%s%s\n",
               sides_of(preview) == 1 ? "vertex"
               : side                 ? "to"
                                      : "from",
               columns_text(&table->columns, side).text, *name ? ", " : "", name);
    }
    for (size_t i = 0; i < preview->parser.options->table.bound_count && sides_of(preview) > 1; i++)
        printf("weight       column %d\n", table->columns.weights[i] + 1);
}

/* A name has no control character below the blank, but it may have the others. */
static void print_name(const char *name)
{
    for (const unsigned char *at = (const unsigned char *)name; *at; at++) {
        bool is_wide_control = *at == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0;
        at += is_wide_control;
        printf(is_wide_control || *at < ' ' || *at == 0x7f ? "\\x%02x" : "%c", *at);
    }
}

static void print_text(const Preview *preview, const char *description)
{
    const Layout *layout = &preview->parser.layout;
    fputs("file         ", stdout);
    print_name(preview->name->name);
    printf("\nformat       %s: %s\n", parser_format_name(&preview->parser), description);
    if (layout->table.separator || layout->table.has_rows)
        print_table(preview);
    for (size_t i = 0; i < preview->findings.warning_count; i++)
        printf("warning      %s\n", preview->findings.warnings[i].text);
    for (size_t i = 0; i < min_u64(preview->count, SHOWN_EDGES); i++) {
        const Shown *shown = &preview->shown[i];
        printf("%-12s ", shown->ends[1][0] ? "edge" : "vertex");
        print_name(shown->ends[0]);
        fputs(shown->ends[1][0] ? " -- " : "", stdout);
        print_name(shown->ends[1]);
        putchar('\n');
    }
}

static void put_json(const char *before, const char *text)
{
    fputs(before, stdout);
    if (text)
        json_print_text(text);
    else
        fputs("null", stdout);
}

static void print_json(const Preview *preview, const char *description)
{
    const Layout *layout = &preview->parser.layout;
    const TableLayout *table = &layout->table;
    char separator[] = {separator_character(table->separator), '\0'};
    put_json("{\"file\": ", preview->name->name);
    put_json(", \"format\": ", parser_format_name(&preview->parser));
    put_json(", \"description\": ", description);
    put_json(", \"vertex_kind\": ", vertex_kind_name(layout->vertices.kind));
    put_json(", \"separator\": ", *separator ? separator : NULL);
    put_json(", \"header\": ", *table->header ? table->header : NULL);
    fputs(", \"columns\": [", stdout);
    for (size_t side = 0; side < sides_of(preview); side++)
        put_json(side ? ", " : "", columns_text(&table->columns, side).text);
    fputs("], \"warnings\": [", stdout);
    for (size_t i = 0; i < preview->findings.warning_count; i++)
        put_json(i ? ", " : "", preview->findings.warnings[i].text);
    fputs("], \"edges\": [", stdout);
    for (size_t i = 0; i < min_u64(preview->count, SHOWN_EDGES); i++) {
        put_json(i ? ", [" : "[", preview->shown[i].ends[0]);
        if (preview->shown[i].ends[1][0])
            put_json(", ", preview->shown[i].ends[1]);
        putchar(']');
    }
    fputs("]}", stdout);
}

static skerry_status open_preview(Preview *preview, const InputName *name,
                                  const ReadOptions *options)
{
    memset(preview, 0, sizeof *preview);
    preview->name = name;
    preview->descriptor = name->is_own_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                             : open(name->path, O_RDONLY | O_CLOEXEC);
    preview->bytes_left = UINT64_MAX;
    preview->budget = (Budget){.error = &preview->error, .limit_bytes = UINT64_MAX};
    preview->host = (Host){&preview->error, allocate, release, &preview->budget,
                           .block_bytes = HOST_BLOCK_BYTES};
    preview->parser = (Parser){.host = &preview->host,
                               .options = options,
                               .lists_vertices = name->lists_vertices,
                               .findings = &preview->findings};
    return read_start(preview);
}

static skerry_status report(const Preview *preview, const Input *input, Error *error)
{
    char line[32] = "";
    if (preview->error.status == SKERRY_ERROR_INPUT && parser_line(&preview->parser) > 0)
        snprintf(line, sizeof line, ":%" PRIu64, parser_line(&preview->parser));
    if (preview->error.status != SKERRY_OK && preview->error.status != SKERRY_ERROR_CANCELLED)
        return error_set(error, preview->error.status, "%s%s: %s", preview->name->name, line,
                         preview->error.message);
    if (input->is_strict && preview->findings.warning_count > 0)
        return error_set(error, SKERRY_ERROR_INPUT, "%s: %s (an error under --strict)",
                         preview->name->name, preview->findings.warnings[0].text);
    return SKERRY_OK;
}

static void print_file(const Preview *preview, bool json, bool is_first)
{
    char description[192];
    parser_describe(&preview->parser, description, sizeof description);
    if (json && is_first)
        json_put_key("files");
    fputs(json ? (is_first ? "[" : ", ") : (is_first ? "" : "\n"), stdout);
    (json ? print_json : print_text)(preview, description);
}

static void close_preview(Preview *preview)
{
    parser_close(&preview->parser);
    if (preview->descriptor >= 0)
        close(preview->descriptor);
}

static Preview only; /* too large for a small stack */

bool preview_is_dump(const InputName *name, const ReadOptions *options)
{
    struct stat file;
    if (name->is_own_stdin || stat(name->path, &file) != 0 || !S_ISREG(file.st_mode))
        return false;
    open_preview(&only, name, options);
    bool is_dump = only.parser.layout.dump_bases > 0;
    close_preview(&only);
    return is_dump;
}

skerry_status preview_print(const Input *input, bool json, Error *error)
{
    ReadOptions options = input->options;
    options.link_mates = false; /* each file is read on its own */
    for (size_t i = 0; i < input->count && error->status == SKERRY_OK; i++) {
        if (i >= SHOWN_FILES && !input->files[i].lists_vertices)
            continue;
        open_preview(&only, &input->files[i], &options);
        if (report(&only, input, error) == SKERRY_OK)
            print_file(&only, json, i == 0);
        close_preview(&only);
    }
    if (json && error->status == SKERRY_OK)
        putchar(']');
    return error->status;
}
