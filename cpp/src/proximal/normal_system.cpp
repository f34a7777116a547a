#include "proximal/normal_system.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/reductions.hpp"
#include "core/vectors.hpp"
#include "linalg/dense.hpp"
#include "operators/composite.hpp"
#include "operators/cosine_model.hpp"
#include "operators/norm.hpp"

namespace wellposed::detail {
namespace {

/// A matrix whose norm is within this factor of 1 is used as it is.
constexpr double harmless_norm = 1e4;

// A Cholesky factor serves up to the first many unknowns. Up to the second many it also does if A
// costs as much as a dense matrix, and it beats even an exact transform up to the third.
constexpr Index most_for_cholesky = 1100;
constexpr Index most_for_dense_cholesky = 3000;
constexpr Index most_beside_transform = 200;

/// A and K may share a null vector. So a direct solver adds this multiple of the largest diagonal
/// entry, which draws x towards the last one and so does not move the limit.
constexpr double ridge = 1e-13;

// Conjugate gradients cut the residual by this factor, in at most so many steps. The next step's
// solve goes on from there.
constexpr double inner_reduction = 0.3;
constexpr int most_inner_steps = 12;

/// In tomography, what so many preconditioned steps leave lies where A hardly sees it.
constexpr int most_aliased_steps = 4;

/// After so many solves the image of x is formed anew, since its recurrence drifts.
constexpr int refresh_interval = 100;

template <class T>
class ByCholesky final : public NormalSolver<T> {
  using W = Wide<T>;

 public:
  explicit ByCholesky(const NormalSystem<T>& system) : system_(system) {}

  // Only the lower triangle counts. LAPACK is not for use inside our threads.
  void set_weights(const ByPart<double>& weights) override {
    const Index n = system_.unknowns;
    const auto& [of_a, of_k] = system_.grams;
    factor_ = weights[data_part] * of_a;
    if (of_k.size() > 0) factor_ += weights[penalty_part] * of_k;
    factor_.diagonal().array() +=
        weights[bounds_part] + (of_k.size() > 0 ? 0 : weights[penalty_part]);
    ridge_ =
        std::max(ridge * factor_.diagonal().real().maxCoeff(), std::numeric_limits<double>::min());
    Vector<W> row(n);
    for (Index j = 0; j < n; ++j) {
      check_interrupt();
      row.head(j) = factor_.row(j).head(j).adjoint();
      add_columns<W>(-1, factor_.bottomLeftCorner(n - j, j), false, row.data(), &factor_(j, j));
      const double pivot = std::sqrt(std::max(std::real(factor_(j, j)), 0.0) + ridge_);
      rescale(1 / pivot, &factor_(j, j), n - j);
      factor_(j, j) = 1 / pivot;
    }
  }

  double solve(Vector<T>& rhs, typename NormalSolver<T>::Guess& guess, Vector<T>&) override {
    const Index n = system_.unknowns;
    y_ = rhs.template cast<W>() + ridge_ * guess.x.template cast<W>();
    W* y = y_.data();
    for (Index j = 0; j < n; ++j) {
      y[j] *= std::real(factor_(j, j));
      add_scaled<W>(-y[j], &factor_(j, j) + 1, y + j + 1, n - j - 1);
    }
    for (Index j = n - 1; j >= 0; --j) {
      y[j] -= inner_product<W>(&factor_(j, j) + 1, y + j + 1, n - j - 1);
      y[j] *= std::real(factor_(j, j));
    }
    guess.x = y_.template cast<T>();
    return 0;
  }

 private:
  const NormalSystem<T>& system_;
  Matrix<W> factor_;  // with the reciprocals of its diagonal
  Vector<W> y_;
  double ridge_ = 0;
};

/// The inverse of the system's matrix, as far as the transform knows it.
template <class T>
Vector<Real<T>> inverse_gains(const NormalSystem<T>& system, const ByPart<double>& weights) {
  const auto term = [&](Part part) {
    const auto [squares, scale] = system.transform->values[part];
    return as_vector(squares.data(), std::ssize(squares)).array() * scale * scale * weights[part];
  };
  const auto sum = term(data_part) + term(penalty_part) + weights[bounds_part];
  const double floor = ridge * sum.maxCoeff();
  return (sum > floor).select(sum.inverse(), 0.0).template cast<Real<T>>();
}

template <class T>
class ByTransform final : public NormalSolver<T> {
 public:
  explicit ByTransform(const NormalSystem<T>& system) : system_(system) {}

  void set_weights(const ByPart<double>& weights) override {
    gains_ = inverse_gains(system_, weights);
  }

  double solve(Vector<T>& rhs, typename NormalSolver<T>::Guess& guess, Vector<T>&) override {
    system_.transform->filter(rhs, gains_);
    guess.x.swap(rhs);
    return 0;
  }

 private:
  const NormalSystem<T>& system_;
  Vector<Real<T>> gains_;
};

template <class T>
class ByConjugateGradients final : public NormalSolver<T> {
 public:
  explicit ByConjugateGradients(const NormalSystem<T>& system)
      : system_(system), image_(system.unknowns) {}

  void set_weights(const ByPart<double>& weights) override {
    weights_ = weights;
    if (system_.transform) gains_ = inverse_gains(system_, weights);
  }

  double solve(Vector<T>& residual, typename NormalSolver<T>::Guess& guess,
               Vector<T>& work) override {
    const Index n = system_.unknowns;
    work.resize(std::max(work.size(), system_.rows(data_part) + n));
    if (guess.image.size() == 0 || ++solves_ % refresh_interval == 0) {
      apply_matrix(guess.x, work.data());
      guess.image = image_;
    }
    residual -= guess.image;
    double left = norm(residual);
    const double goal = inner_reduction * left;
    double last_product = 0;
    const bool is_aliased = system_.transform && system_.transform->is_aliased;
    const int most_steps = is_aliased ? most_aliased_steps : most_inner_steps;
    for (int step = 0; step < most_steps && left > goal; ++step) {
      check_interrupt();
      Vector<T>& preconditioned = image_ = residual;
      if (system_.transform) system_.transform->filter(preconditioned, gains_);
      const double product = std::real(inner_product(preconditioned.data(), residual.data(), n));
      if (step == 0) {
        direction_ = preconditioned;
      } else {
        combine(1, preconditioned.data(), product / last_product, direction_.data(), n);
      }
      last_product = product;
      apply_matrix(direction_, work.data());
      const double curvature = std::real(inner_product(direction_.data(), image_.data(), n));
      if (!(curvature > 0 && product > 0)) break;
      const T amount = narrow<T>(product / curvature);
      add_scaled(amount, direction_.data(), guess.x.data(), n);
      add_scaled(amount, image_.data(), guess.image.data(), n);
      add_scaled(-amount, image_.data(), residual.data(), n);
      left = norm(residual);
    }
    return left;
  }

 private:
  /// Leaves the result in `image_`.
  void apply_matrix(const Vector<T>& v, T* work) {
    system_.multiply(penalty_part, false, v.data(), work);
    system_.multiply(penalty_part, true, work, image_.data());
    combine(weights_[bounds_part], v.data(), weights_[penalty_part], image_.data(), v.size());
    T* from_data = work + system_.rows(data_part);
    system_.multiply(data_part, false, v.data(), work);
    system_.multiply(data_part, true, work, from_data);
    add_scaled<T>(narrow<T>(weights_[data_part]), from_data, image_.data(), v.size());
  }

  const NormalSystem<T>& system_;
  ByPart<double> weights_{};
  Vector<Real<T>> gains_;
  Vector<T> image_, direction_;
  Index solves_ = 0;
};

template <class T>
bool suits_cholesky(const Operator<T>& a, const FastTransform<T>* transform) {
  const Index n = a.cols();
  if (transform && transform->is_exact) return n <= most_beside_transform;
  if (stored_entries(a).size() > 0) return n <= most_for_dense_cholesky;
  constexpr double most_entries = 1 << 24;  // 128 MiB
  return n <= most_for_cholesky && static_cast<double>(a.rows() * n) <= most_entries;
}

template <class T>
std::optional<typename NormalSystem<T>::Diagonals> by_cosines(const Operator<T>& a,
                                                              const Operator<T>* k) {
  const auto model = CosineModel<T>::of(a, k);
  if (!model) return {};
  return {{{{{as_span(model->a.values), model->a.unit}, {as_span(model->l.values), model->l.unit}}},
           [model](VectorOut<T> x, VectorIn<Real<T>> gains) {
             model->transform.filter(x.data(), gains.data());
           },
           model->is_exact(a, model->a) && (!k || model->is_exact(*k, model->l)),
           model->is_aliased}};
}

}  // namespace

template <class T>
NormalSystem<T>::NormalSystem(const Operator<T>& a, const Operator<T>* k,
                              const FastTransform<T>* fast)
    : unknowns(a.cols()),
      matrices{borrow(a), k ? borrow(*k) : nullptr, nullptr},
      units{1, 1, 1},
      norms{1, 1, 1} {
  require(!fast || (fast->filter && !fast->a.empty() && fast->a.size() == fast->k.size()),
          "a fast transform needs its filter, and as many values for K as for A");
  const bool forms_grams = suits_cholesky(a, fast);
  for (const Part part : {data_part, penalty_part}) {
    Shared<T>& matrix = matrices[part];
    if (!matrix) continue;
    const double length = fast ? std::sqrt(std::ranges::max(part == data_part ? fast->a : fast->k))
                               : estimate_norm(*matrix, 2);
    require(std::isfinite(length), "A or L contains NaN or Inf, or its norm overflows");
    if (length > 0 && !(1 / harmless_norm < length && length < harmless_norm)) {
      units[part] = power_of_two_near(length);
      matrix = scale_rows<T>(matrix,
                             Vector<Real<T>>::Constant(matrix->rows(), narrow<T>(1 / units[part])));
    }
    if (length > 0) norms[part] = length / units[part];
    if (!forms_grams) continue;
    const Matrix<Wide<T>> entries = entries_of(*matrix).template cast<Wide<T>>();
    grams[part] = product<Wide<T>>(Op::adjoint, entries, entries);
  }
  if (fast) {
    transform = {{{{fast->a, 1 / units[data_part]}, {fast->k, 1 / units[penalty_part]}}},
                 fast->filter,
                 fast->is_exact};
  } else if (!forms_grams) {
    transform = by_cosines(*matrices[data_part], matrices[penalty_part].get());
  }
}

template <class T>
void NormalSystem<T>::multiply(Part part, bool adjoint, const T* x, T* y) const {
  if (matrices[part]) return Access::multiply(*matrices[part], adjoint, x, y);
  std::copy_n(x, unknowns, y);
}

template <class T>
std::unique_ptr<NormalSolver<T>> make_normal_solver(const NormalSystem<T>& system) {
  if (system.grams[data_part].size() > 0) return std::make_unique<ByCholesky<T>>(system);
  if (system.transform && system.transform->is_exact) {
    return std::make_unique<ByTransform<T>>(system);
  }
  return std::make_unique<ByConjugateGradients<T>>(system);
}

#define INSTANTIATE(T)            \
  template class NormalSystem<T>; \
  template std::unique_ptr<NormalSolver<T>> make_normal_solver(const NormalSystem<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
