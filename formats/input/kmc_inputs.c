#include "formats/input/kmc_inputs.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/binary/kmc.h"

typedef struct {
    Pair *files; /* the device and the inode of the records of each database so far */
    size_t count;
} Databases;

/* The file of records that an input stands for, if there is one. Where half of a database is
 * missing, the reader says so. */
static bool find_records(const InputName *name, char path[PATH_MAX], struct stat *file)
{
    size_t length = strlen(name->path);
    if (kmc_path_ends(name->path, KMC_TABLES_ENDING) ||
        kmc_path_ends(name->path, KMC_RECORDS_ENDING))
        length -= strlen(KMC_RECORDS_ENDING);
    else if (name->is_own_stdin || access(name->path, F_OK) == 0)
        return false;
    return snprintf(path, PATH_MAX, "%.*s" KMC_RECORDS_ENDING, (int)length, name->path) <
               PATH_MAX &&
           stat(path, file) == 0;
}

/* Returns false if memory is short. */
static bool resolve(Databases *databases, InputName *name, bool *is_repeated)
{
    char path[PATH_MAX];
    struct stat file;
    if (!find_records(name, path, &file))
        return true;
    Pair id = {file.st_dev, file.st_ino};
    for (size_t i = 0; i < databases->count && !name->lists_vertices; i++)
        *is_repeated |= memcmp(&databases->files[i], &id, sizeof id) == 0;
    Pair *files = reallocarray(databases->files, databases->count + 1, sizeof id);
    if (!files)
        return false;
    databases->files = files;
    files[databases->count++] = id;
    char *own_path = strdup(path);
    if (!own_path)
        return false;
    if (name->name == name->own_path)
        name->name = own_path;
    free(name->own_path);
    name->path = name->own_path = own_path;
    return true;
}

skerry_status kmc_inputs_resolve(Input *input, Error *error)
{
    Databases databases = {0};
    size_t kept = 0;
    for (size_t i = 0; i < input->count; i++) {
        bool is_repeated = false;
        if (!resolve(&databases, &input->files[i], &is_repeated))
            error_set(error, SKERRY_ERROR_MEMORY, "out of memory");
        if (is_repeated)
            free(input->files[i].own_path);
        else
            input->files[kept++] = input->files[i];
    }
    input->count = kept;
    free(databases.files);
    return error->status;
}
