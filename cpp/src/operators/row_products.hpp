// Threaded products, written once for every operator that can list its rows.
#pragma once

#include "core/instruction_set.hpp"
#include "core/scratch.hpp"
#include "core/threads.hpp"
#include "operators/protocol.hpp"
#include "operators/rows.hpp"

namespace wellposed::detail {

/// Calls add(part, sum) on each of `parts` threads with a vector of zeros, and leaves the total of
/// those vectors in `total`. The order of the additions is fixed, so the result is repeatable.
template <class T, class Add>
void parallel_sum(int parts, const ScratchPool& scratch, T* total, Index size, const Add& add) {
  const auto others = scratch.lend<T>((parts - 1) * size);
  parallel(parts, [&](int part) {
    T* sum = part == 0 ? total : others.data() + (part - 1) * size;
    std::fill_n(sum, size, T(0));
    add(part, sum);
  });
  for (int part = 1; part < parts; ++part) {
    add_scaled<T>(1, others.data() + (part - 1) * size, total, size);
  }
}

/// `Rows` provides row(i, buffer), and first_row(part, parts), which shares out the work evenly.
template <class T, class Rows>
class RowProducts {
 public:
  RowProducts(const Rows& rows, const ScratchPool& scratch, Index cols, double cost)
      : rows_(rows), scratch_(scratch), cols_(cols), parts_(threads_for(cost)) {}

  void multiply(bool adjoint, const T* x, T* y) const {
    if (adjoint) return accumulate(y, [x](Index i, const Row<T>&) { return x[i]; });
    parallel(parts_, [&](int part) {
      for_rows(part, [x, y](Index i, const Row<T>& row) { y[i] = dot(row, x); });
    });
  }

  void fused_step(const FusedStep<T>& step) const {
    accumulate(step.w,
               [step](Index i, const Row<T>& row) { return step.update(i, dot(row, step.v)); });
  }

 private:
  template <class F>
  void for_rows(int part, const F& f) const {
    RowBuffer<T> buffer;
    const Index end = rows_.first_row(part + 1, parts_);
    const Index begin = rows_.first_row(part, parts_);
    vectorized([&] {
      for (Index i = begin; i < end; ++i) f(i, rows_.row(i, buffer));
    });
  }

  /// total = Σ factor(i, aᵢ)·aᵢᴴ
  template <class Factor>
  void accumulate(T* total, const Factor& factor) const {
    parallel_sum(parts_, scratch_, total, cols_, [&](int part, T* sum) {
      for_rows(part,
               [&, sum](Index i, const Row<T>& row) { add_adjoint(row, factor(i, row), sum); });
    });
  }

  const Rows& rows_;
  const ScratchPool& scratch_;
  Index cols_;
  int parts_;
};

}  // namespace wellposed::detail
