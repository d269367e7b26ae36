#include "formats/file/row_printer.h"

#include <assert.h>
#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "formats/stream/decimal.h"
#include "formats/stream/escape.h"

enum { POLL_MS = 100 }; /* between looks for a signal */

skerry_status printer_flush(RowPrinter *printer)
{
    for (size_t done = 0; done < printer->held;) {
        if (printer->stop_asked && *printer->stop_asked)
            return error_set(printer->error, SKERRY_ERROR_CANCELLED, "stopped while printing");
        ssize_t wrote = write(printer->descriptor, printer->text + done, printer->held - done);
        if (wrote < 0 && (errno == EAGAIN || errno == EINTR)) {
            poll(&(struct pollfd){.fd = printer->descriptor, .events = POLLOUT}, 1, POLL_MS);
            continue;
        }
        if (wrote < 0) {
            printer->reader_left = errno == EPIPE;
            return error_set(printer->error, SKERRY_ERROR_IO, "cannot write to standard output: %s",
                             strerror(errno));
        }
        done += (size_t)wrote;
    }
    printer->held = 0;
    return SKERRY_OK;
}

static inline skerry_status begin_field(RowPrinter *printer, char **at)
{
    if (printer->held >= PRINTER_BLOCK_BYTES)
        TRY(printer_flush(printer));
    *at = printer->text + printer->held;
    if (printer->in_row)
        *(*at)++ = printer->csv ? ',' : '\t';
    printer->in_row = true;
    return SKERRY_OK;
}

static inline skerry_status end_field(RowPrinter *printer, const char *end)
{
    assert(end < printer->text + sizeof printer->text);
    printer->held = (size_t)(end - printer->text);
    return SKERRY_OK;
}

skerry_status print_count(RowPrinter *printer, uint64_t count)
{
    char *at = NULL;
    TRY(begin_field(printer, &at));
    return end_field(printer, decimal_print(at, count));
}

skerry_status print_id(RowPrinter *printer, uint64_t id)
{
    char *at = NULL;
    TRY(begin_field(printer, &at));
    return end_field(printer, vertex_print_id(at, printer->vertices, id));
}

/* Spreadsheets look past spaces, and some take the full-width signs too. A name that starts with
 * the guard gets another, so that taking one off always gives the name back. */
static bool needs_guard(Text name)
{
    static const char *const signs[] = {"=", "+", "-", "@", "＝", "＋", "－", "＠"};
    Text start = text_trim(name);
    for (size_t i = 0; i < sizeof signs / sizeof *signs; i++)
        if (text_opens_with(start, *signs[i]) && text_starts(start, signs[i]))
            return true;
    return text_opens_with(name, '\'');
}

char *csv_print_field(char *at, Text name, bool guarded)
{
    if (!guarded && !text_has(name, ',') && !text_has(name, ';') && !text_has(name, '"') &&
        text_length(text_trim(name)) == text_length(name))
        return mempcpy(at, name.at, text_length(name));
    *at++ = '"';
    if (guarded)
        *at++ = '\'';
    for (const char *from = name.at; from < name.end; from++) {
        if (*from == '"')
            *at++ = '"';
        *at++ = *from;
    }
    *at++ = '"';
    return at;
}

static skerry_status print_field(RowPrinter *printer, Text name)
{
    char *at = NULL;
    TRY(begin_field(printer, &at));
    return end_field(printer, printer->csv ? csv_print_field(at, name, needs_guard(name))
                                           : mempcpy(at, name.at, text_length(name)));
}

skerry_status print_name(RowPrinter *printer, Text name)
{
    if (!printer->on_terminal)
        return print_field(printer, name);
    char shown[NAME_MAX_BYTES];
    return print_field(printer, (Text){shown, escape_text(shown, sizeof shown, &name)});
}

void print_end_row(RowPrinter *printer)
{
    if (printer->in_row)
        printer->text[printer->held++] = '\n';
    printer->in_row = false;
}

skerry_status print_header(RowPrinter *printer, const char *first, const char *second)
{
    if (!printer->csv)
        return SKERRY_OK;
    TRY(print_name(printer, text_of(first)));
    TRY(print_name(printer, text_of(second)));
    print_end_row(printer);
    return SKERRY_OK;
}
