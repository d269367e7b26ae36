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

static skerry_status print_rows(void *fault, const uint64_t *vertices, const uint64_t *labels,
                                size_t rows)
{
    char text[BATCH_ROWS * TSV_MAX_ROW_BYTES];
    for (size_t done = 0; done < rows; done += BATCH_ROWS) {
        size_t bytes =
            tsv_format(vertices + done, labels + done, min_u64(rows - done, BATCH_ROWS), text);
        if (fwrite(text, 1, bytes, stdout) != bytes)
            return output_failed(fault);
    }
    return SKERRY_OK;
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
    if (result_read(argv[2], &RESULT_TABLES[RESULT_LABELS], print_rows, &fault, &fault) ==
            SKERRY_OK &&
        fflush(stdout) != 0)
        output_failed(&fault);
    if (fault.status == SKERRY_OK)
        return EXIT_OK;
    fprintf(stderr, "skerry: %s\n", fault.message);
    return EXIT_FAILED;
}
