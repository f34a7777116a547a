#include "wellposed/operators/weighted.hpp"

#include "core/reductions.hpp"
#include "operators/composite.hpp"

namespace wellposed {
namespace detail {
namespace {

/// A baseline leaves the data in their order, and any other matrix mixes them.
template <class T>
std::shared_ptr<const Weighting> joint_weighting(const Operator<T>& a, const Operator<T>& w) {
  const auto inner = weighting_for_rules(a), outer = Access::weighting(w);
  const auto joint = std::make_shared<Weighting>(Weighting{.is_survey = is_survey(inner.get())});
  if (!outer || outer->diagonal.size() > 0) return joint->is_survey ? joint : nullptr;
  if (inner) joint->diagonal = inner->diagonal;
  joint->baseline_leverage = outer->baseline_leverage;
  return joint;
}

}  // namespace
}  // namespace detail

template <class T>
Weighted<T>::Weighted(detail::Shared<T> a, VectorIn<double> weights)
    : detail::Handle<T>(detail::scale_rows<T>(std::move(a), weights.cast<Real<T>>()),
                        detail::diagonal_weighting(weights)),
      diagonal_(weights) {
  detail::require_finite<double>(diagonal_, "weights");
  detail::require(diagonal_.minCoeff() >= 0, "weights must be at least 0");
  detail::require(missing() < this->rows(), "every datum is missing: the weights are all zero");
}

template <class T>
Weighted<T>::Weighted(detail::Shared<T> a, detail::Shared<T> w)
    : detail::Handle<T>(detail::compose(w, a), detail::joint_weighting(*a, *w)), matrix_(w) {}

template <class T>
Matrix<T> Weighted<T>::data(MatrixIn<T> b) const {
  if (matrix_) return detail::product(*matrix_, false, b);
  detail::require(b.rows() == this->rows(), "b must have ", this->rows(), " rows, got ", b.rows());
  Matrix<T> weighted(b.rows(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index i = 0; i < b.rows(); ++i) {
      weighted(i, j) = diagonal_[i] == 0 ? T(0) : detail::narrow<T>(diagonal_[i]) * b(i, j);
    }
  }
  return weighted;
}

template <class T>
Index Weighted<T>::missing() const {
  return std::count(diagonal_.data(), diagonal_.data() + diagonal_.size(), 0.0);
}

#define INSTANTIATE(T) template class Weighted<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
