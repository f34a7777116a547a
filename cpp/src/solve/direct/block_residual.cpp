// The BlockSolver's way back from a spectrum to single data.
#include <algorithm>
#include <cstdint>
#include <utility>

#include "solve/direct/block_solver.hpp"

namespace wellposed::detail {
namespace {

/// A leverage Hᵢᵢ this near to 1 is 1 but for the rounding errors in U.
constexpr double leverage_error = 1e-12;

/// sum += Σ factorsⱼ·term(uⱼ) over consecutive columns uⱼ of m entries, several at a pass.
template <class T, class S, class Term>
void add_terms(const T* u, Index m, Index count, const S* factors, const Term& term, S* sum) {
  // A load that straddles two cache lines costs double, so the rows before the first line go apart.
  const auto past =
      static_cast<Index>(reinterpret_cast<std::uintptr_t>(u) % cache_line_bytes / sizeof(T));
  const Index head = std::min(m, (lanes<T, cache_line_bytes> - past) % lanes<T, cache_line_bytes>);
  widely_vectorized([=] {
    constexpr Index together = 8;
    for (Index j = 0; j < count; j += together) {
      S own[together];
      const T* columns[together];
      for (Index k = 0; k < together; ++k) {
        own[k] = j + k < count ? factors[j + k] : S(0);
        columns[k] = u + std::min(j + k, count - 1) * m;
      }
#pragma GCC unroll 1
      for (const auto& [first, end] : {std::pair(Index{0}, head), std::pair(head, m)}) {
#pragma GCC ivdep
        for (Index row = first; row < end; ++row) {
          S total = sum[row];
          for (Index k = 0; k < together; ++k) total += times(own[k], term(columns[k][row]));
          sum[row] = total;
        }
      }
    }
  });
}

constexpr auto as_it_is = [](auto entry) { return entry; };
constexpr auto squared = [](auto entry) { return abs2(entry); };

/// Brings sum = base + Σ rejectedᵢ·factor(i)·term(uᵢ) up to date. A search over k adds one term at
/// a time. Taking terms away would cancel, so then the sum starts afresh.
template <class Running, class Base, class T, class Factor, class Term>
void update(Running& running, VectorIn<double> rejected, const Base& base, const T* u,
            const Factor& factor, const Term& term) {
  const Index n = rejected.size();
  if (!std::exchange(running.is_begun, true) ||
      (rejected.array() < running.rejected.array()).any()) {
    running.sum = base;
    running.rejected.setZero(n);
    running.factors.resize(n);
  }
  Index first = n, end = 0;  // of the terms that have changed
  for (Index i = 0; i < n; ++i) {
    const double more = rejected[i] - std::exchange(running.rejected[i], rejected[i]);
    running.factors[i] = more * factor(i);
    if (more == 0) continue;
    first = std::min(first, i);
    end = i + 1;
  }
  const Index m = running.sum.size();
  if (first < end)
    add_terms(u + first * m, m, end - first, &running.factors[first], term, running.sum.data());
}

}  // namespace

template <class T>
const Vector<Complex>& BlockSolver<T>::residual(Index column, const Vector<double>& rejected) {
  // One look at a filter that keeps few terms is quickest from the other end: b less what it fits.
  Index kept = a_.rank;
  while (kept > 0 && rejected[kept - 1] == 1) --kept;
  is_quick_look_ =
      residual_column_ != column && options_->prior.size() == 0 && 4 * kept <= 3 * a_.rank;
  if (is_quick_look_) {
    quick_terms_ = a_.nullity + kept;
    copy_columns(*data_, column, 1, quick_residual_);
    quick_factors_.resize(a_.columns_in_use());
    for (Index i = 0; i < quick_terms_; ++i) {
      quick_factors_[i] = coefficients_[column + i * stride_] *
                          (i < a_.nullity ? -1 : rejected[i - a_.nullity] - 1);
    }
    add_terms(a_.U.data(), a_.U.rows(), quick_terms_, quick_factors_.data(), as_it_is,
              quick_residual_.data());
    complex_residual_ = quick_residual_.col(0).template cast<Complex>();
    return complex_residual_;
  }

  if (std::exchange(residual_column_, column) != column) {
    form_outside(column, 1, true);
    residual_.is_begun = leverage_complement_.is_begun = false;
  }
  const auto beta = [&](Index i) { return coefficients_[column + (a_.nullity + i) * stride_]; };
  update(residual_, rejected.head(a_.rank), outside_part_.col(0), filtered_u(), beta, as_it_is);
  complex_residual_ = residual_.sum.template cast<Complex>();
  return complex_residual_;
}

template <class T>
const Vector<double>& BlockSolver<T>::leverage_complement(const Vector<double>& rejected) {
  const Index m = a_.U.rows();
  if (least_complement_.size() == 0) {
    // A baseline and the null space of L are fitted at every λ.
    Vector<double> unfiltered = Vector<double>::Ones(m);
    if (a_.weighting && a_.weighting->baseline_leverage.size() > 0)
      unfiltered -= a_.weighting->baseline_leverage;
    const Vector<double> minus_one = Vector<double>::Constant(a_.columns_in_use(), -1);
    add_terms(a_.U.data(), m, a_.nullity, minus_one.data(), squared, unfiltered.data());
    least_complement_ = unfiltered;
    add_terms(filtered_u(), m, a_.rank, minus_one.data(), squared, least_complement_.data());
    for (Index row = 0; row < m; ++row) {
      if (least_complement_[row] < leverage_error) least_complement_[row] = 0;
      // If they fit a datum by themselves, the others cannot predict it. A negative value leaves it
      // out.
      if (unfiltered[row] < leverage_error) least_complement_[row] = unfiltered[row] = -1;
    }
    greatest_complement_ = unfiltered;
  }
  if (is_quick_look_) {
    Running<double>& own = leverage_complement_;
    own.is_begun = false;
    own.sum = greatest_complement_;
    own.factors.resize(a_.rank);
    const Index kept = quick_terms_ - a_.nullity;
    for (Index i = 0; i < kept; ++i) own.factors[i] = rejected[i] - 1;
    add_terms(filtered_u(), m, kept, own.factors.data(), squared, own.sum.data());
    return own.sum;
  }
  update(
      leverage_complement_, rejected.head(a_.rank), least_complement_, filtered_u(),
      [](Index) { return 1.0; }, squared);
  return leverage_complement_.sum;
}

#define INSTANTIATE(T)                                                                    \
  template const Vector<Complex>& BlockSolver<T>::residual(Index, const Vector<double>&); \
  template const Vector<double>& BlockSolver<T>::leverage_complement(const Vector<double>&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
