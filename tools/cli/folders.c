#include "tools/cli/folders.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "formats/file/output.h"

enum { MAX_DEPTH = 16 }; /* links could make a loop */

typedef struct {
    Input found;
    Output output;
    Error *error;
} Expansion;

static bool is_folder(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && S_ISDIR(file.st_mode);
}

static skerry_status add(Expansion *expansion, InputName name, bool is_found)
{
    Input *found = &expansion->found;
    InputName *files = reallocarray(found->files, found->count + 1, sizeof *files);
    if (files)
        found->files = files;
    if (files && is_found)
        name.name = name.path = name.own_path = strdup(name.path);
    if (!files || !name.path)
        return error_set(expansion->error, SKERRY_ERROR_MEMORY, "out of memory");
    files[found->count++] = name;
    return SKERRY_OK;
}

/* An earlier OUT that is no result could as well be data. It stays, so that the job is refused. */
static bool is_output(const Output *output, const char *path)
{
    static const char *const suffixes[] = {".partial", ".sk-lock", NULL};
    char real[PATH_MAX];
    size_t length = strlen(output->path);
    if (length == 0 || !realpath(path, real) || strncmp(real, output->path, length) != 0)
        return false;
    return real[length] ? text_is_among(text_of(real + length), suffixes)
                        : stored_file_is_result(real);
}

static bool is_left_out(const Expansion *expansion, const char *path, const char *name)
{
    static const char *const markers[] = {"_SUCCESS", "_metadata", "_common_metadata", NULL};
    if (name[0] == '.' || text_is_among(text_of(name), markers) ||
        is_output(&expansion->output, path))
        return true;
    return (name[0] == '_' || text_starts(text_of(name), "skerry-")) && is_folder(path);
}

static int by_bytes(const struct dirent **first, const struct dirent **second)
{
    return strcmp((*first)->d_name, (*second)->d_name);
}

static skerry_status add_files(Expansion *expansion, InputName folder, int depth);

static skerry_status add_entry(Expansion *expansion, InputName folder, const char *name, int depth)
{
    char path[PATH_MAX + NAME_MAX + 1];
    snprintf(path, sizeof path, "%s%s%s", folder.path,
             text_closes_with(text_of(folder.path), '/') ? "" : "/", name);
    if (strcmp(name, "_delta_log") == 0 || strcmp(name, ".hoodie") == 0)
        return error_set(expansion->error, SKERRY_ERROR_INPUT,
                         "%s: this table of Delta Lake or Hudi may hold files of deleted rows; "
                         "save it as plain Parquet, or name the files to read",
                         folder.name);
    if (is_left_out(expansion, path, name))
        return SKERRY_OK;
    InputName entry = folder;
    entry.name = entry.path = path;
    return strchr(name, '=') && depth < MAX_DEPTH && is_folder(path)
               ? add_files(expansion, entry, depth + 1)
               : add(expansion, entry, true);
}

static skerry_status add_files(Expansion *expansion, InputName folder, int depth)
{
    struct dirent **entries = NULL;
    int count = scandir(folder.path, &entries, NULL, by_bytes);
    if (count < 0)
        return error_set(expansion->error, SKERRY_ERROR_IO, "%s: cannot read: %s", folder.name,
                         strerror(errno));
    for (int i = 0; i < count; i++) {
        if (expansion->error->status == SKERRY_OK)
            add_entry(expansion, folder, entries[i]->d_name, depth);
        free(entries[i]);
    }
    free(entries);
    return expansion->error->status;
}

skerry_status folders_expand(Input *input, const char *output, size_t spared, Error *error)
{
    size_t first = 0;
    while (first < input->count && !is_folder(input->files[first].path))
        first++;
    if (first == input->count)
        return SKERRY_OK;
    Expansion expansion = {.error = error};
    if (output)
        output_name(&expansion.output, output);
    for (size_t i = 0; i < input->count && error->status == SKERRY_OK; i++) {
        InputName name = input->files[i];
        size_t before = expansion.found.count;
        if (i >= first && i != spared && !name.is_own_stdin && is_folder(name.path))
            add_files(&expansion, name, 0);
        if (expansion.found.count == before)
            add(&expansion, name, false);
    }
    free(input->files);
    input->files = expansion.found.files;
    input->count = expansion.found.count;
    return error->status;
}
