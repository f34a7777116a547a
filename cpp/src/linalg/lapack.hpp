// The BLAS and LAPACK routines in use, as a table of pointers with 32-bit integers.
//
// Python fills the table from SciPy. A C++ build fills it from the LAPACK that it links.
#pragma once

#include <functional>

#include "wellposed/core/types.hpp"

namespace wellposed::detail {

// X(slot, real routine, complex routine)
#define WELLPOSED_LAPACK_ROUTINES(X) \
  X(gemm, dgemm, zgemm)              \
  X(trsm, dtrsm, ztrsm)              \
  X(geqrf, dgeqrf, zgeqrf)           \
  X(geqp3, dgeqp3, zgeqp3)           \
  X(unmqr, dormqr, zunmqr)           \
  X(gebrd, dgebrd, zgebrd)           \
  X(hetrd, dsytrd, zhetrd)           \
  X(gesdd, dgesdd, zgesdd)           \
  X(gesvd, dgesvd, zgesvd)           \
  X(bdsqr, dbdsqr, zbdsqr)           \
  X(heevd, dsyevd, zheevd)           \
  X(single_heevd, ssyevd, cheevd)

struct LapackTable {
#define WELLPOSED_SLOT(slot, real, complex) void* slot = nullptr;
  WELLPOSED_LAPACK_ROUTINES(WELLPOSED_SLOT)
#undef WELLPOSED_SLOT
};

/// Fills the tables. `find` returns the address of the routine with a given lower-case name.
void load_lapack(const std::function<void*(const char*)>& find);

template <class T>
const LapackTable& lapack();

}  // namespace wellposed::detail
