#include "tools/cli/launcher.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static long environment_number(const char *name)
{
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

static bool reads_terminal(long process)
{
    char link[48];
    char target[16] = "";
    snprintf(link, sizeof link, "/proc/%ld/fd/0", process);
    return readlink(link, target, sizeof target - 1) > 0 && strncmp(target, "/dev/pts/", 9) == 0;
}

/* A command that is typed into the shell of `srun --pty` inherits the variables of a task. So do
 * the tasks of a further srun from that shell, but they have no terminal. */
static bool is_under_interactive_shell(void)
{
    long task = environment_number("SLURM_TASK_PID");
    return getenv("SLURM_PTY_PORT") && task != getpid() && (task == 0 || reads_terminal(task));
}

LaunchedAs launcher_claims(void)
{
    if (getenv("OMPI_COMM_WORLD_SIZE"))
        return (LaunchedAs){true, false, environment_number("OMPI_COMM_WORLD_SIZE"),
                            environment_number("OMPI_COMM_WORLD_LOCAL_SIZE")};
    if (getenv("MPI_LOCALNRANKS")) /* Hydra */
        return (LaunchedAs){true, false, environment_number("PMI_SIZE"),
                            environment_number("MPI_LOCALNRANKS")};
    if (is_under_interactive_shell())
        return (LaunchedAs){0};
    long tasks = environment_number("SLURM_STEP_NUM_TASKS");
    long nodes = environment_number("SLURM_STEP_NUM_NODES");
    long ranks = getenv("PMI_SIZE") ? environment_number("PMI_SIZE") : tasks;
    bool has_pmi = getenv("PMI_RANK") || getenv("PMIX_RANK") || getenv("PMI_ID");
    return (LaunchedAs){has_pmi || tasks > 0, tasks == 1 && ranks == 1, ranks,
                        nodes > 0 ? tasks / nodes : 0};
}

void launcher_leave_step(void)
{
    static const char *const names[] = {"PMI_FD",       "PMI_PORT",       "PMI_ID",
                                        "PMI_JOBID",    "PMI_RANK",       "PMI_SIZE",
                                        "PMIX_RANK",    "PMIX_NAMESPACE", "SLURM_PROCID",
                                        "SLURM_STEPID", "SLURM_STEP_ID",  "SLURM_STEP_NUM_TASKS"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        unsetenv(names[i]);
}

const char *launcher_path(void)
{
    const char *chosen = getenv("SKERRY_LAUNCHER");
    return chosen && *chosen ? chosen : SKERRY_MPIEXEC;
}

/* Leaves the text empty if the launcher does not run. */
static void ask_version(char *text, size_t capacity)
{
    char *const words[] = {(char *)launcher_path(), "--version", NULL};
    int answer = memfd_create("skerry-launcher", MFD_CLOEXEC);
    if (answer < 0)
        return;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, answer, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, answer, STDERR_FILENO);
    pid_t child = 0;
    if (posix_spawnp(&child, words[0], &actions, NULL, words, environ) == 0)
        waitpid(child, NULL, 0);
    posix_spawn_file_actions_destroy(&actions);
    (void)!pread(answer, text, capacity - 1, 0);
    close(answer);
}

int launcher_local_command(const char *words[LAUNCHER_MOST_WORDS])
{
    const char *node = getenv("SLURMD_NODENAME");
    const struct {
        const char *signs[2], *flags[LAUNCHER_MOST_WORDS];
    } kinds[] = {
        {{"HYDRA", "Intel(R) MPI"}, {"-launcher", "fork", "-hosts", "localhost"}},
        {{"Open MPI", "OpenRTE"},
         {"--quiet", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--host",
          "localhost"}},
        {{"slurm ", "slurm-wlm "}, {"--nodes=1", "--overlap", node ? "--nodelist" : NULL, node}}};
    char version[256] = "";
    ask_version(version, sizeof version);
    int count = 0;
    words[count++] = launcher_path();
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds && count == 1; i++)
        if (strstr(version, kinds[i].signs[0]) || strstr(version, kinds[i].signs[1]))
            for (const char *const *flag = kinds[i].flags; *flag; flag++)
                words[count++] = *flag;
    return count;
}
