#include "lib/store/resumable.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static Path mark_of(const char *job_folder)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%.*s/" SCRATCH_RESUMABLE, FOLDER_BYTES, job_folder);
    return path;
}

static int open_mark(const char *job_folder, int flags)
{
    return open(mark_of(job_folder).text, flags | O_NOFOLLOW | O_CLOEXEC, 0600);
}

int resumable_mark(const char *job_folder)
{
    int mark = open_mark(job_folder, O_WRONLY | O_CREAT);
    return mark < 0 || close(mark) != 0 ? errno : 0;
}

/* A list that a full disk cuts short only tells less, so that is no failure. */
int resumable_list(const char *job_folder, JobFolders folders)
{
    int mark = open_mark(job_folder, O_WRONLY | O_TRUNC);
    if (mark < 0)
        return errno;
    for (size_t i = 0; i < folders.count; i++) {
        char absolute[PATH_MAX];
        const char *path = realpath(folders.paths[i], absolute) ? absolute : folders.paths[i];
        if (write(mark, path, strlen(path) + 1) < 0)
            break;
    }
    close(mark);
    return 0;
}

int resumable_withdraw_list(const char *job_folder)
{
    int mark = open_mark(job_folder, O_WRONLY | O_TRUNC);
    if (mark < 0)
        return errno == ENOENT ? 0 : errno;
    close(mark);
    return 0;
}

/* Counts the marked folders; with `wanted`, only those that are at that path. */
static int count_marked(JobFolders folders, const char *wanted, size_t *count)
{
    struct stat other;
    *count = 0;
    if (wanted && lstat(mark_of(wanted).text, &other) != 0)
        return 0;
    for (size_t i = 0; i < folders.count; i++) {
        struct stat mark;
        if (lstat(mark_of(folders.paths[i]).text, &mark) == 0)
            *count += !wanted || (mark.st_dev == other.st_dev && mark.st_ino == other.st_ino);
        else if (errno != ENOENT)
            return errno;
    }
    return 0;
}

static int search_list(FILE *list, JobFolders folders, Path *missing)
{
    char *path = NULL;
    size_t capacity = 0;
    size_t listed = 0;
    size_t marked = 0;
    int error = 0;
    while (!error && getdelim(&path, &capacity, '\0', list) > 1 && !feof(list)) {
        listed++;
        if (!missing->text[0] && !(error = count_marked(folders, path, &marked)) && marked == 0)
            snprintf(missing->text, sizeof missing->text, "%s", path);
    }
    if (!error)
        error = ferror(list) ? errno : count_marked(folders, NULL, &marked);
    if (error || marked >= listed)
        missing->text[0] = '\0';
    free(path);
    return error;
}

int resumable_find_missing(const char *job_folder, JobFolders folders, Path *missing)
{
    missing->text[0] = '\0';
    FILE *list = fopen(mark_of(job_folder).text, "re");
    if (!list)
        return errno == ENOENT ? 0 : errno;
    int error = search_list(list, folders, missing);
    fclose(list);
    return error;
}
