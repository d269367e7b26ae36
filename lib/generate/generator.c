#include "lib/generate/generator.h"

enum { REPORT_EDGES = 1 << 14, REPORT_UNITS = 1 << 14, AD3_MAX_PICKS = 3 };

typedef struct {
    Generator *generator;
    const Recipe *recipe;
    IsolatedVertices isolated;
    Chain chain;
    Shuffle ids;
    uint64_t side; /* of a mesh */
    bool twisted;
    PieceConsumer consume_piece;
    void *piece_state;
} Pass;

typedef skerry_status (*UnitMaker)(Pass *pass, uint64_t unit);

Vertices recipe_vertices(const Recipe *recipe)
{
    return recipe->kind == KIND_DEBRUIJN ? (Vertices){VERTICES_KMERS, COMMUNITY_K, true}
                                         : (Vertices){VERTICES_NUMBERS, 0, false};
}

static uint64_t id_of(const Pass *pass, uint64_t vertex)
{
    return pass->recipe->shuffled ? shuffle_apply(&pass->ids, vertex) : vertex;
}

static skerry_status add_edge(Pass *pass, uint64_t a, uint64_t b)
{
    pass->generator->edges++;
    return chain_edge(&pass->chain, id_of(pass, a), id_of(pass, b));
}

static skerry_status add_isolated(Pass *pass, uint64_t vertex)
{
    uint64_t id = id_of(pass, vertex);
    if (pass->isolated == ISOLATED_AS_LOOPS)
        return chain_edge(&pass->chain, id, id);
    return pass->isolated == ISOLATED_DECLARED ? chain_vertex(&pass->chain, id) : SKERRY_OK;
}

/* An edge picks a quadrant of the adjacency matrix for each bit of its ends. */
static skerry_status make_kronecker(Pass *pass, uint64_t vertex)
{
    const Recipe *recipe = pass->recipe;
    Probability first = recipe->initiator[0];
    Probability second = first + recipe->initiator[1];
    Probability third = second + recipe->initiator[2];
    unsigned scale = bit_length(recipe->vertices - 1);
    uint64_t stream = recipe_stream(recipe, FOR_UNIT, vertex);
    for (uint64_t edge = 0; edge < recipe->edge_factor; edge++) {
        uint64_t row = 0;
        uint64_t column = 0;
        uint64_t bits = 0;
        for (unsigned level = 0; level < scale; level++) {
            bits = level % 2 ? bits / CERTAIN : hash_next(&stream);
            Probability drawn = bits % CERTAIN;
            uint64_t quadrant = (uint64_t)(drawn >= first) + (drawn >= second) + (drawn >= third);
            row = row << 1 | quadrant >> 1;
            column = column << 1 | (quadrant & 1);
        }
        TRY(add_edge(pass, row, column));
    }
    return add_isolated(pass, vertex);
}

static bool mesh_has_edge(const Pass *pass, uint64_t vertex, unsigned axis)
{
    const Recipe *recipe = pass->recipe;
    uint64_t stream = recipe_stream(recipe, FOR_UNIT, vertex * recipe->dimensions + axis);
    return draw_below(&stream, CERTAIN) < recipe->presence;
}

/* Along each axis a vertex lies on a ring of ids. If the vertices make no square or cube, all are
 * on one ring, so that the end of a row leads on to the next: a torus with a twist. */
static skerry_status make_mesh(Pass *pass, uint64_t vertex)
{
    bool linked = false;
    uint64_t stride = 1;
    for (unsigned axis = 0; axis < pass->recipe->dimensions; axis++, stride *= pass->side) {
        uint64_t ring = pass->twisted ? pass->recipe->vertices : stride * pass->side;
        uint64_t place = vertex % ring;
        if (mesh_has_edge(pass, vertex, axis)) {
            linked = true;
            TRY(add_edge(pass, vertex, vertex + stride - (place + stride < ring ? 0 : ring)));
        } else if (!linked) {
            linked = mesh_has_edge(pass, vertex + (place < stride ? ring : 0) - stride, axis);
        }
    }
    return linked ? SKERRY_OK : add_isolated(pass, vertex);
}

static skerry_status make_ad3(Pass *pass, uint64_t vertex)
{
    uint64_t stream = recipe_stream(pass->recipe, FOR_UNIT, vertex);
    uint64_t picks = draw_below(&stream, AD3_MAX_PICKS + 1);
    for (uint64_t i = 0; i < picks; i++) {
        uint64_t other = draw_below(&stream, pass->recipe->vertices - 1);
        TRY(add_edge(pass, vertex, other + (other >= vertex)));
    }
    return picks > 0 ? SKERRY_OK : add_isolated(pass, vertex);
}

static skerry_status make_path(Pass *pass, uint64_t vertex)
{
    if (vertex + 1 < pass->recipe->vertices)
        return add_edge(pass, vertex, vertex + 1);
    return vertex > 0 ? SKERRY_OK : add_isolated(pass, vertex);
}

static skerry_status link_piece(void *pass, Piece piece)
{
    KmerShape shape = kmer_shape(COMMUNITY_K);
    Kmer forward = {{0}};
    Kmer reverse = {{0}};
    uint64_t previous = 0;
    for (size_t i = 0; i < piece.length; i++) {
        kmer_push_back(&forward, shape, piece.bases[i]);
        kmer_push_front(&reverse, shape, piece.bases[i] ^ 3U);
        uint64_t id = min_u64(forward.words[0], reverse.words[0]);
        if (i >= COMMUNITY_K)
            TRY(add_edge(pass, previous, id));
        previous = id;
    }
    return SKERRY_OK;
}

static skerry_status make_debruijn(Pass *pass, uint64_t unit)
{
    return community_make_unit(pass->recipe, unit, link_piece, pass);
}

static skerry_status forward_piece(void *state, Piece piece)
{
    Pass *pass = state;
    pass->generator->edges += piece.length - COMMUNITY_K;
    return pass->consume_piece(pass->piece_state, piece);
}

static skerry_status make_pieces(Pass *pass, uint64_t unit)
{
    return community_make_unit(pass->recipe, unit, forward_piece, pass);
}

static skerry_status make_share(Pass *pass, const char *phase, UnitMaker make)
{
    Generator *generator = pass->generator;
    const Recipe *recipe = pass->recipe;
    Comm *comm = generator->work->comm;
    uint64_t units = recipe->kind == KIND_DEBRUIJN ? community_units(recipe) : recipe->vertices;
    uint64_t first = scale_u64(units, (uint64_t)comm->rank, (uint64_t)comm->size);
    uint64_t count = scale_u64(units, (uint64_t)comm->rank + 1, (uint64_t)comm->size) - first;
    Shuffle order = shuffle_make(recipe, FOR_ORDER, units);
    uint64_t reported_edges = 0;
    generator->edges = 0;
    for (uint64_t i = 0; i < count; i++) {
        if (phase && (i % REPORT_UNITS == 0 || generator->edges >= reported_edges + REPORT_EDGES)) {
            reported_edges = generator->edges;
            TRY(exchange_poll(comm));
            TRY(progress_report(generator->work->progress, phase, (double)i / (double)count));
        }
        TRY(make(pass, recipe->shuffled ? shuffle_apply(&order, first + i) : first + i));
    }
    return SKERRY_OK;
}

skerry_status generator_edges(Generator *generator, const char *phase, IsolatedVertices isolated,
                              GraphSink sink)
{
    static const UnitMaker makers[] = {[KIND_KRONECKER] = make_kronecker,
                                       [KIND_MESH] = make_mesh,
                                       [KIND_AD3] = make_ad3,
                                       [KIND_PATH] = make_path,
                                       [KIND_DEBRUIJN] = make_debruijn};
    const Recipe *recipe = generator->recipe;
    Pass pass = {.generator = generator,
                 .recipe = recipe,
                 .isolated = isolated,
                 .chain.sink = sink,
                 .ids = shuffle_make(recipe, FOR_IDS, recipe->vertices)};
    if (recipe->kind == KIND_MESH) {
        pass.side = whole_root(recipe->vertices, recipe->dimensions);
        pass.twisted = whole_root(recipe->vertices - 1, recipe->dimensions) == pass.side;
    }
    TRY(make_share(&pass, phase, makers[recipe->kind]));
    return chain_flush(&pass.chain);
}

skerry_status generator_pieces(Generator *generator, const char *phase, PieceConsumer consume,
                               void *state)
{
    Pass pass = {.generator = generator,
                 .recipe = generator->recipe,
                 .consume_piece = consume,
                 .piece_state = state};
    return make_share(&pass, phase, make_pieces);
}
