#include "operators/norm.hpp"

#include <cmath>

#include "core/interrupt.hpp"
#include "core/random.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {

template <class T>
double estimate_norm(const Operator<T>& a, int steps) {
  Vector<T> v = generic_vector<T>(a.cols());
  Vector<T> u(a.rows());
  double length = norm(v);
  // Each step is a product with A, and then one with Aᴴ.
  for (int half = 0; half < 2 * steps && length > 0 && std::isfinite(length); ++half) {
    check_interrupt();
    const bool adjoint = half % 2 == 1;
    Vector<T>& from = adjoint ? u : v;
    Vector<T>& to = adjoint ? v : u;
    from *= narrow<T>(1 / length);
    Access::multiply<T>(a, adjoint, from.data(), to.data());
    length = norm(to);
  }
  return length;
}

#define INSTANTIATE(T) template double estimate_norm(const Operator<T>&, int);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
