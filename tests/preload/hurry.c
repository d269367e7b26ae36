/* Spares every test two kinds of waiting that test nothing.
 *
 * MPICH spins in its blocking calls. Where ranks outnumber the cores, each step of MPI_Comm_split
 * or of a collective write then lasts a slice of the scheduler. And no test cuts the power of a
 * real disk, so none needs to wait for one.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

/* More than a call that only polls makes in a row, so that a rank with work keeps its core. */
enum { IDLE_POLLS = 32 };

unsigned ucp_worker_progress(void *worker);

unsigned ucp_worker_progress(void *worker)
{
    static unsigned (*poll_worker)(void *);
    static unsigned idle_polls;
    if (!poll_worker) /* RTLD_NEXT would miss a library that came with a plugin */
        *(void **)&poll_worker = dlsym(dlopen("libucp.so.0", RTLD_LAZY), "ucp_worker_progress");
    unsigned events = poll_worker(worker);
    idle_polls = events ? 0 : idle_polls + 1;
    if (idle_polls % IDLE_POLLS == IDLE_POLLS - 1)
        sched_yield();
    return events;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): these replace the C library's
int fsync(int descriptor)
{
    return fcntl(descriptor, F_GETFD) < 0 ? -1 : 0;
}

int fdatasync(int descriptor)
{
    return fsync(descriptor);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
