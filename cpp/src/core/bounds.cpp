#include "core/bounds.hpp"

#include "core/errors.hpp"
#include "core/instruction_set.hpp"

namespace wellposed::detail {

template <class R>
void Bounds<R>::clip(Vector<R>& x) const {
  vectorized([entries = x.data(), low = lower.data(), high = upper.data(), size = lower.size()] {
    for (Index j = 0; j < size; ++j) entries[j] = clipped(entries[j], low[j], high[j]);
  });
}

template <class T>
Bounds<Real<T>> bounds_from(const Box& box, Index n) {
  if (box.lower.empty() && box.upper.empty()) return {};
  require(!is_complex<T>, "bounds need a real problem");
  const auto side = [&](std::span<const double> values, double absent) -> Vector<Real<T>> {
    if (values.size() <= 1) {
      return Vector<Real<T>>::Constant(n, narrow<T>(values.empty() ? absent : values[0]));
    }
    require(std::ssize(values) == n, "each bound must have 1 or ", n, " entries, got ",
            values.size());
    return as_vector(values.data(), n).template cast<Real<T>>();
  };
  Bounds<Real<T>> bounds{side(box.lower, -infinity), side(box.upper, infinity)};
  for (Index j = 0; j < n; ++j) {
    require(bounds.lower[j] <= bounds.upper[j] && bounds.lower[j] < infinity &&
                bounds.upper[j] > -infinity,
            "the bounds are infeasible or NaN");
  }
  return bounds;
}

template struct Bounds<float>;
template struct Bounds<double>;

#define INSTANTIATE(T) template Bounds<Real<T>> bounds_from<T>(const Box&, Index);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
