#include "linalg/lapack.hpp"

#include <stdexcept>

#include "core/scalars.hpp"

namespace wellposed::detail {
namespace {

#ifdef WELLPOSED_SYSTEM_LAPACK
#define DECLARE(slot, real, complex) \
  void real##_();                    \
  void complex##_();
extern "C" {
WELLPOSED_LAPACK_ROUTINES(DECLARE)
}
#define REAL_ADDRESS(slot, real, complex) reinterpret_cast<void*>(real##_),
#define COMPLEX_ADDRESS(slot, real, complex) reinterpret_cast<void*>(complex##_),
LapackTable real_table{WELLPOSED_LAPACK_ROUTINES(REAL_ADDRESS)};
LapackTable complex_table{WELLPOSED_LAPACK_ROUTINES(COMPLEX_ADDRESS)};
#else
LapackTable real_table, complex_table;
#endif

}  // namespace

void load_lapack(const std::function<void*(const char*)>& find) {
#define FIND(slot, real, complex) \
  real_table.slot = find(#real);  \
  complex_table.slot = find(#complex);
  WELLPOSED_LAPACK_ROUTINES(FIND)
}

template <class T>
const LapackTable& lapack() {
  if (!real_table.gemm) throw std::logic_error("the LAPACK table has not been filled");
  return is_complex<T> ? complex_table : real_table;
}

#define INSTANTIATE(T) template const LapackTable& lapack<T>();
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
