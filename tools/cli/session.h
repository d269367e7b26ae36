/* Runs a subcommand as a job: parses options, starts ranks, handles signals and reports errors. */
#ifndef SKERRY_TOOLS_CLI_SESSION_H
#define SKERRY_TOOLS_CLI_SESSION_H

#include "formats/file/output.h"
#include "tools/cli/options.h"
#include "tools/cli/summary.h"

typedef struct {
    Options options;
    const char *command_line;
    int rank, ranks;
    int data_descriptor; /* from mpi_start */
    Meter meter;
    Output output;      /* named, if the options have one */
    char input_key[24]; /* names the scratch of a job without one */
    InputReport report;
    skerry_job *job;
    bool found_wrong; /* the work was done and has a summary, but the command fails */
} Session;

typedef struct {
    const char *usage, *examples;
    OwnFlags own_flags;
    /* Optional; before any rank is started. It may refuse the options, or find that no job is
     * needed and print the summary itself, which it says in *done. */
    skerry_status (*prepare)(Options *options, Error *error, bool *done);
    /* Collective. What it prints goes to standard error. */
    skerry_status (*work)(Session *session);
    /* On rank 0, after the work has succeeded and the job is gone. */
    void (*print)(const Session *session, const Summary *summary);
} Subcommand;

/* An InputNote, for standard error. */
void session_print_note(const char *path, const char *text);

/* Prints why a job has failed, after the place of any bad input. */
void session_print_error(const InputReport *report, const char *message);

int exit_status_for(skerry_status status);

/* Returns the exit status. */
int session_run(const Subcommand *subcommand, int argc, char **argv);

#endif
