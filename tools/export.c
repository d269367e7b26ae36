/* skerry export: prints the labels in a result. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/numbers.h"
#include "commands.h"
#include "result.h"
#include "tsv.h"

enum { BATCH_ROWS = 2048 };

static const char USAGE[] = "usage: skerry export RESULT.h5\n"
                            "\n"
                            "Prints one \"vertex<TAB>label\" line a vertex, sorted by vertex.\n"
                            "\n"
                            "Example:\n"
                            "  skerry export result.h5 > labels.tsv\n";

static skerry_status output_failed(Fault *fault)
{
    return fault_set(fault, SKERRY_ERROR_IO, "cannot write to standard output: %s",
                     strerror(errno));
}

static skerry_status print_text(void *file, const char *text, size_t bytes)
{
    return fwrite(text, 1, bytes, stdout) == bytes ? SKERRY_OK
                                                   : output_failed(((StoredFile *)file)->fault);
}

static skerry_status print_rows(void *file, const uint64_t *vertices, const uint64_t *labels,
                                size_t rows)
{
    char text[BATCH_ROWS * TSV_MAX_ROW_BYTES];
    for (size_t done = 0; done < rows;) {
        char *at = text;
        for (size_t end = min_u64(rows, done + BATCH_ROWS); done < end; done++)
            at = tsv_print_row(at, ((StoredFile *)file)->vertices,
                               (Pair){vertices[done], labels[done]}, '\t');
        TRY(print_text(file, text, (size_t)(at - text)));
    }
    return SKERRY_OK;
}

static skerry_status export_labels(StoredFile *file, const char *path, Fault *fault)
{
    TRY(stored_file_open(file, path, &RESULT_FILE, fault));
    TRY(vertices_need_dictionary(file->vertices)
            ? result_read_names(file, print_text, file)
            : result_read(file, &RESULT_TABLES[RESULT_LABELS], print_rows, file));
    return fflush(stdout) == 0 ? SKERRY_OK : output_failed(fault);
}

int command_export(int argc, char **argv)
{
    if (argc == 3 && (strcmp(argv[2], "--help") == 0 || strcmp(argv[2], "-h") == 0)) {
        fputs(USAGE, stdout);
        return EXIT_OK;
    }
    if (argc != 3 || argv[2][0] == '-') {
        fputs(USAGE, stderr);
        return EXIT_USAGE;
    }
    Fault fault = {0};
    StoredFile file;
    export_labels(&file, argv[2], &fault);
    stored_file_close(&file);
    if (fault.status == SKERRY_OK)
        return EXIT_OK;
    fprintf(stderr, "skerry: %s\n", fault.message);
    return EXIT_FAILED;
}
