/* A page of charts in one file: page.html, with a command's figures and its script in it. */
#ifndef SKERRY_TOOLS_PAGE_PAGE_H
#define SKERRY_TOOLS_PAGE_PAGE_H

#include <stdio.h>

#include "lib/base/base.h"

typedef struct {
    const char *command; /* such as "inspect" */
    const unsigned char *script;
    /* Writes the JSON list that the script knows as `runs`. */
    skerry_status (*write_runs)(void *state, FILE *stream);
    void *state;
} ChartPage;

/* Refuses a name that suggests another format, or that an HDF5 file has. */
skerry_status page_check_name(const char *path, Error *error);

/* The figures are made first, so that a failure there leaves an earlier page as it was. */
skerry_status page_write(ChartPage page, const char *path, Error *error);

#endif
