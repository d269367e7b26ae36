/* Prints rows of vertices and counts to standard output, as TSV or CSV. */
#ifndef SKERRY_FORMATS_FILE_ROW_PRINTER_H
#define SKERRY_FORMATS_FILE_ROW_PRINTER_H

#include <signal.h>

#include "formats/stream/vertex_text.h"
#include "lib/base/base.h"

enum {
    PRINTER_BLOCK_BYTES = 64 << 10,
    PRINTER_FIELD_BYTES = 2 * NAME_MAX_BYTES + 8 /* a name of nothing but quotes, in CSV */
};

/* Set the first five fields and zero the rest. */
typedef struct {
    Error *error;
    int descriptor; /* that leads to standard output */
    Vertices vertices;
    bool csv;
    bool on_terminal;                        /* control characters in names are escaped */
    const volatile sig_atomic_t *stop_asked; /* optional; ends a wait for the reader */
    bool in_row;
    bool reader_left; /* the failure is a closed pipe */
    size_t held;
    char text[PRINTER_BLOCK_BYTES + PRINTER_FIELD_BYTES];
} RowPrinter;

/* Writes a name as a field of CSV, in quotes if need be, and returns its end. A guard is a leading
 * apostrophe, which keeps a spreadsheet from taking the name for a formula. */
char *csv_print_field(char *at, Text name, bool guarded);

/* Each adds a field to the row at hand. */
skerry_status print_count(RowPrinter *printer, uint64_t count);
skerry_status print_id(RowPrinter *printer, uint64_t id);
skerry_status print_name(RowPrinter *printer, Text name);

/* Does nothing to a row without a field. */
void print_end_row(RowPrinter *printer);

/* Only CSV has one. */
skerry_status print_header(RowPrinter *printer, const char *first, const char *second);

skerry_status printer_flush(RowPrinter *printer);

#endif
