/* The subcommands of skerry. Each takes the whole command line and returns the exit status. */
#ifndef SKERRY_TOOLS_CLI_COMMANDS_H
#define SKERRY_TOOLS_CLI_COMMANDS_H

enum {
    EXIT_OK = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2,
    EXIT_STOPPED = 75 /* EX_TEMPFAIL: a signal stopped the job, and it can be resumed */
};

int command_run(int argc, char **argv);
int command_sweep(int argc, char **argv);
int command_verify(int argc, char **argv);
int command_plan(int argc, char **argv);
int command_convert(int argc, char **argv);
int command_generate(int argc, char **argv);
int command_info(int argc, char **argv);
int command_inspect(int argc, char **argv);
int command_clean(int argc, char **argv);
int command_export(int argc, char **argv);
int command_path(int argc, char **argv);
int command_extract(int argc, char **argv);
int command_partition(int argc, char **argv);

#endif
