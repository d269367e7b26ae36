#include "tools/page/page.h"

#include <assert.h>
#include <errno.h>

#include "formats/file/endings.h"
#include "formats/file/h5_file.h"

static const unsigned char TEMPLATE[] = {
#include "page.inc"
    0};

skerry_status page_check_name(const char *path, Error *error)
{
    bool is_hdf5 = false;
    TRY(stored_file_detect(path, &is_hdf5, error));
    if (is_hdf5)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s: --html would replace this HDF5 file; name a page, such as runs.html",
                         path);
    return ending_check(path, 0, "name a page, such as runs.html", error);
}

/* Copies the template up to its next placeholder, and skips that. */
static void copy_until(const char **rest, const char *placeholder, FILE *stream)
{
    const char *place = strstr(*rest, placeholder);
    assert(place);
    fwrite(*rest, 1, (size_t)(place - *rest), stream);
    *rest = place + strlen(placeholder);
}

/* JSON has "<" only in strings. Without it, no name can end the script element that holds them. */
static bool fill_template(ChartPage page, FILE *runs, const char *path)
{
    const char *rest = (const char *)TEMPLATE;
    FILE *stream = fflush(runs) == 0 && fseek(runs, 0, SEEK_SET) == 0 ? fopen(path, "we") : NULL;
    if (!stream)
        return false;
    while (strstr(rest, "@COMMAND@")) {
        copy_until(&rest, "@COMMAND@", stream);
        fputs(page.command, stream);
    }
    copy_until(&rest, "@RUNS@", stream);
    for (int byte = getc(runs); byte != EOF; byte = getc(runs))
        fputs(byte == '<' ? "\\u003c" : (char[]){(char)byte, '\0'}, stream);
    copy_until(&rest, "@SCRIPT@", stream);
    fputs((const char *)page.script, stream);
    fputs(rest, stream);
    bool ok = !ferror(runs) && !ferror(stream);
    return fclose(stream) == 0 && ok;
}

skerry_status page_write(ChartPage page, const char *path, Error *error)
{
    FILE *runs = tmpfile();
    if (!runs)
        return error_set(error, SKERRY_ERROR_IO, "cannot make a temporary file: %s",
                         strerror(errno));
    if (page.write_runs(page.state, runs) == SKERRY_OK && !fill_template(page, runs, path))
        error_set(error, SKERRY_ERROR_IO, "%s: cannot write: %s", path, strerror(errno));
    fclose(runs);
    return error->status;
}
