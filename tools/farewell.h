/* Ends MPI without hanging in it.
 *
 * MPICH 4.0 over UCX and TCP closes its connections in MPI_Finalize, and then waits in a barrier
 * that answers no peer. A rank that is still in its last call answers the others' farewells before
 * it has sent its own, which then nobody answers. So all ranks first fall silent for a moment.
 */
#ifndef SKERRY_TOOLS_FAREWELL_H
#define SKERRY_TOOLS_FAREWELL_H

/* Collective. Calls MPI_Finalize. */
void farewell(void);

#endif
