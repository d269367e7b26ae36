/* Friends-of-friends: groups the particles that are joined by steps of at most a linking length,
 * as cosmologists do to find haloes.
 *
 * usage: mpiexec -n RANKS friends-of-friends PARTICLES LENGTH LEAST OUT
 *
 * PARTICLES holds x, y and z as doubles, in a periodic box of side 1. A particle's id is its place
 * there. Each rank writes a "label size" line to OUT.RANK for its groups of at least LEAST
 * particles; a label is the group's smallest id.
 *
 * The box is cut into cells no narrower than the length, and each rank takes a slab of them. Pairs
 * of friends, which far outnumber the particles, go to skerry as they are found.
 */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <skerry.h>

enum { BATCH = 1024, MOST_CELLS = 1 << 20, STEPS = 27, HERE = 13 };

typedef struct {
    double at[3];
    uint64_t id;
    int64_t cell;
} Particle;

typedef struct {
    double length;
    int64_t side;        /* cells along each axis */
    int64_t first, end;  /* this rank's layers of cells, along x */
    Particle *particles; /* of those and of the layer on either side, sorted by cell */
    size_t count;
} Slab;

/* One of the cells around a particle. A step has a digit in base 3 for each axis, x lowest. */
static int64_t cell_near(const Slab *slab, const Particle *particle, int step)
{
    int64_t cell = 0;
    for (int axis = 0; axis < 3; axis++, step /= 3) {
        int64_t layer = (int64_t)(particle->at[axis] * (double)slab->side) + step % 3 - 1;
        cell = cell * slab->side + (layer + slab->side) % slab->side;
    }
    return cell;
}

static bool owns(const Slab *slab, int64_t cell)
{
    int64_t layer = cell / slab->side / slab->side;
    return layer >= slab->first && layer < slab->end;
}

static int by_cell(const void *one, const void *other)
{
    int64_t gap = ((const Particle *)one)->cell - ((const Particle *)other)->cell;
    return (gap > 0) - (gap < 0);
}

static bool load(Slab *slab, FILE *file)
{
    size_t room = 0;
    size_t bytes = 0;
    for (Particle next = {.id = 0}; (bytes = fread(next.at, 1, sizeof next.at, file)); next.id++) {
        for (int axis = 0; axis < 3; axis++)
            if (bytes < sizeof next.at || !(next.at[axis] >= 0 && next.at[axis] <= 1))
                return false;
        next.cell = cell_near(slab, &next, HERE);
        if (!owns(slab, next.cell) && !owns(slab, cell_near(slab, &next, HERE - 1)) &&
            !owns(slab, cell_near(slab, &next, HERE + 1)))
            continue;
        if (slab->count == room) {
            room = 2 * room + BATCH;
            Particle *larger = realloc(slab->particles, room * sizeof next);
            if (!larger)
                return false;
            slab->particles = larger;
        }
        slab->particles[slab->count++] = next;
    }
    if (slab->count > 0)
        qsort(slab->particles, slab->count, sizeof(Particle), by_cell);
    return !ferror(file);
}

static size_t first_in(const Slab *slab, int64_t cell)
{
    size_t low = 0;
    for (size_t high = slab->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (slab->particles[middle].cell < cell)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool are_friends(const Particle *one, const Particle *other, double length)
{
    double square = 0;
    for (int axis = 0; axis < 3; axis++) {
        double gap = fabs(one->at[axis] - other->at[axis]);
        gap = gap < 0.5 ? gap : 1 - gap;
        square += gap * gap;
    }
    return square <= length * length;
}

/* A particle is its own friend, so one that has no other still makes a group. */
static skerry_status add_friends(skerry_job *job, const Slab *slab)
{
    uint64_t ids[2 * BATCH];
    size_t edges = 0;
    for (size_t i = 0; i < slab->count; i++) {
        const Particle *one = &slab->particles[i];
        for (int step = 0; step < STEPS && owns(slab, one->cell); step++) {
            int64_t cell = cell_near(slab, one, step);
            const Particle *other = slab->particles + first_in(slab, cell);
            for (; other < slab->particles + slab->count && other->cell == cell; other++) {
                ids[2 * edges] = one->id;
                ids[2 * edges + 1] = other->id;
                edges += one->id <= other->id && are_friends(one, other, slab->length);
                skerry_status status =
                    edges < BATCH ? SKERRY_OK : skerry_add_edges(job, ids, edges);
                if (status != SKERRY_OK)
                    return status;
                edges %= BATCH;
            }
        }
    }
    return skerry_add_edges(job, ids, edges);
}

static void write_groups(skerry_job *job, uint64_t least, const char *out, int rank)
{
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s.%d", out, rank);
    FILE *file = fopen(path, "w");
    uint64_t labels[BATCH];
    uint64_t sizes[BATCH];
    size_t count = 0;
    while (file && skerry_read_components(job, labels, sizes, BATCH, &count) == SKERRY_OK && count)
        for (size_t i = 0; i < count; i++)
            if (sizes[i] >= least)
                fprintf(file, "%" PRIu64 " %" PRIu64 "\n", labels[i], sizes[i]);
    bool written = file && !ferror(file);
    if ((file && fclose(file) != 0) || !written)
        skerry_fail(job, SKERRY_ERROR_IO, "cannot write %s", path);
}

int main(int argc, char **argv)
{
    Slab slab = {.length = argc == 5 ? strtod(argv[2], NULL) : 0};
    if (!(slab.length > 0 && slab.length < 1)) {
        fputs("usage: friends-of-friends PARTICLES LENGTH LEAST OUT, with 0 < LENGTH < 1\n",
              stderr);
        return 2;
    }
    int threading = 0;
    int rank = 0;
    int ranks = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    /* Cells are a shade wider than the length, so rounding cannot put friends two cells apart. */
    slab.side = (int64_t)fmax(fmin(0.999 / slab.length, MOST_CELLS), 1);
    slab.first = slab.side * rank / ranks;
    slab.end = slab.side * (rank + 1) / ranks;
    FILE *file = fopen(argv[1], "rb");
    bool loaded = file && load(&slab, file);
    if (file)
        fclose(file);

    /* The particles come first, so that skerry plans with the memory that they leave. */
    skerry_job *job = NULL;
    skerry_status status = skerry_create(MPI_COMM_WORLD, &SKERRY_OPTIONS_INIT, &job);
    if (status == SKERRY_OK) {
        if (loaded)
            add_friends(job, &slab);
        else
            skerry_fail(job, SKERRY_ERROR_INPUT, "cannot load %s as points in the box", argv[1]);
        status = skerry_run(job); /* also tells every rank of a failure on any */
    }
    if (status == SKERRY_OK) {
        write_groups(job, strtoull(argv[3], NULL, 10), argv[4], rank);
        status = skerry_agree(job);
    }
    if (status != SKERRY_OK && rank == 0)
        fprintf(stderr, "friends-of-friends: %s\n", skerry_message(job));
    skerry_destroy(job);
    free(slab.particles);
    MPI_Finalize();
    return status == SKERRY_OK ? 0 : 1;
}
