// min ‖Sx − d‖ for S = [A; λL] and d = [b; λL·prior], by products with A and L alone.
#include <algorithm>
#include <array>

#include "constrained/fixed_solver.hpp"
#include "constrained/quasi_newton.hpp"
#include "core/bounds.hpp"
#include "core/interrupt.hpp"
#include "iterative/correction.hpp"
#include "operators/cosine_model.hpp"
#include "operators/norm.hpp"
#include "operators/rows.hpp"
#include "wellposed/operators/difference.hpp"

namespace wellposed::detail {
namespace {

/// Bounds cut off the smooth moves that the cosines are made of, so a preconditioner that trusts
/// them in full is slower than none. Any damping from 0.01 to 0.1 does about as well.
constexpr double damping_under_bounds = 0.03;

/// The error that is left lies in smooth directions, along which a penalty of smallness and
/// smoothness has about this share of its mean curvature.
constexpr double smooth_curvature = 0.25;

/// For an A with at most half as many rows as columns, SᴴS is λ²LᴴL but for a term of low rank. So
/// the reciprocals of the norms of L's columns precondition it. Empty for any other problem.
template <class T>
Vector<T> column_scales(const Operator<T>& a, const Operator<T>& l) {
  const RowSource<T>* rows = Access::row_source(l);
  if (!rows || 2 * a.rows() > a.cols()) return {};
  Vector<double> squares = Vector<double>::Zero(l.cols());
  RowBuffer<T> buffer;
  for (Index i = 0; i < l.rows(); ++i)
    rows->row(i, buffer).for_each([&](Index j, T value) { squares[j] += abs2(Wide<T>(value)); });
  const double typical = squares.mean();
  if (!std::isnormal(typical)) return {};
  return (squares.array() > 0).select(squares, typical).array().rsqrt().template cast<T>();
}

template <class T>
class MatrixFree final : public FixedSolver<T> {
  using Result = typename FixedSolver<T>::Result;

 public:
  explicit MatrixFree(const Penalized<T>& problem)
      : problem_(problem),
        bounds_(bounds_from<T>(problem.bounds, problem.a.cols())),
        tolerance_(std::max(problem.tolerance, 4 * epsilon<T>)),
        l_(problem.l
               ? borrow(*problem.l)
               : std::make_shared<Difference<T>>(problem.a.cols(), DifferenceOptions{.order = 0})),
        a_(in_least_precision(problem.a, problem.allowed_error)),
        model_(CosineModel<T>::of(*a_, problem.l)) {
    require(problem.g.size() == 0, "a matrix-free solver takes bounds, but no other constraints");
    if (!model_ && !bounds_.empty()) scales_ = column_scales(problem.a, *l_);
    if (scales_.size() == 0) return;
    p_ = diagonal_matrix(scales_);
    scaled_norm_ = estimate_norm(*compose(a_, p_), 2);
  }

  Result solve(const Target<T>& target, double lam, Vector<T>& x) override {
    const Vector<T>& prior = target.prior;
    const double condition = model_ ? model_->condition(lam) : scaled_norm_ / lam;
    if (!rounded_ || !(condition <= rounded_for_)) {
      rounded_ = in_least_precision(*a_, problem_.allowed_error, condition);
      rounded_for_ =
          rounded_.get() == a_.get() ? 0 : most_condition_for_single(problem_.allowed_error);
    }
    s_ = stack(rounded_, l_, lam);
    if (model_) p_ = model_->preconditioner(lam, bounds_.empty() ? 0 : damping_under_bounds);
    d_.resize(s_->rows());
    d_.head(target.b.size()) = target.b;
    d_.tail(l_->rows()) = narrow<T>(lam) * product(*l_, false, prior);
    if constexpr (!is_complex<T>) {
      if (!bounds_.empty()) return quasi_newton(lam, x);
    }
    return problem_.solver == Solver::subspace ? subspace_search(prior, x) : conjugate_gradients(x);
  }

 private:
  Result conjugate_gradients(Vector<T>& x) const {
    const Vector<T> residual = d_ - product(*s_, false, x);
    Correction<T> correction(s_, p_, residual);
    Cgls<T>& cgls = correction.cgls;
    Result result{true, 0};
    for (; cgls.optimality() > tolerance_; ++result.steps) {
      tick();
      result.converged = result.steps < problem_.max_iter;
      if (!result.converged || !cgls.step()) break;
    }
    x += correction.move();
    return result;
  }

  /// A residual, the direction of steepest descent from it, and the test for convergence.
  struct Descent {
    Descent(const MatrixFree& owner, const Vector<T>& x)
        : s(*owner.s_),
          s_norm(estimate_norm(s, 2)),
          tolerance(owner.tolerance_),
          data_norm(norm(owner.d_)),
          r(owner.d_ - product(s, false, x)) {}

    /// Sᴴr / ‖r‖
    Vector<T> direction() const {
      const double length = norm(r);
      return product(s, true, Vector<T>(r * narrow<T>(length > 0 ? 1 / length : 0)));
    }

    bool is_done(const Vector<T>& direction) const {
      const double length = norm(r);
      return norm(direction) * length <= s_norm * (tolerance * length + epsilon<T> * data_norm);
    }

    const Operator<T>& s;
    double s_norm, tolerance, data_norm;
    Vector<T> r;
  };

  /// Skilling and Bryan's search over the span of Aᴴr, LᴴL(x − prior) and the last step. The first
  /// two become parallel at the solution, so their difference, the gradient, stands in for the
  /// first.
  Result subspace_search(const Vector<T>& prior, Vector<T>& x) const {
    Descent descent(*this, x);
    std::array<Vector<T>, 3> directions, images;
    directions[0].setZero(x.size());
    images[0].setZero(d_.size());
    for (Index step = 0;; ++step) {
      tick();
      directions[1] = descent.direction();
      if (descent.is_done(directions[1])) return {true, step};
      if (step == problem_.max_iter) return {false, step};
      directions[2] = product(*l_, true, unit(product(*l_, false, unit(x - prior))));
      for (const std::size_t k : {1, 2}) {
        directions[k] = unit(directions[k]);
        images[k] = product(*s_, false, directions[k]);
      }

      Vector<T> move = Vector<T>::Zero(x.size()), image = Vector<T>::Zero(d_.size());
      for (std::size_t k = 0; k < 3; ++k) {  // Gram-Schmidt on the images
        const double before = norm(images[k]);
        for (std::size_t i = 0; i < k; ++i) {
          const T overlap = images[i].dot(images[k]);
          images[k] -= overlap * images[i];
          directions[k] -= overlap * directions[i];
        }
        const double after = norm(images[k]);
        const auto scale = narrow<T>(after > std::sqrt(epsilon<T>) * before ? 1 / after : 0);
        images[k] *= scale;
        directions[k] *= scale;
        const T amount = images[k].dot(descent.r);
        descent.r -= amount * images[k];
        move += amount * directions[k];
        image += amount * images[k];
      }
      x += move;
      directions[0] = std::move(move);
      images[0] = std::move(image);
    }
  }

  Result quasi_newton(double lam, Vector<T>& x) const
    requires(!is_complex<T>)
  {
    ProjectedQuasiNewton<T> method(*s_, p_.get(), d_, bounds_, x);
    // The error of x is about the gradient over the penalty's mean curvature, where a model tells
    // that.
    const double curvature = model_ && p_ ? abs2(lam * model_->l.unit / method.matrix_norm()) : 0;
    const double floor = epsilon<T> * norm(d_);
    for (Index steps = 0;; ++steps) {
      const double enough = problem_.allowed_error * curvature * method.matrix_norm() * norm(x);
      if (method.slope_norm() <= std::max(tolerance_ * method.residual_norm() + floor, enough)) {
        return {true, steps};
      }
      if (is_near_enough(method, lam, x)) return {true, steps};
      if (steps == problem_.max_iter) return {false, steps};
      tick();
      if (!method.step()) return {true, steps};
    }
  }

  /// In scaled variables the penalty's mean curvature is λ², so the error is about the gradient
  /// over that.
  template <class Method>
  bool is_near_enough(Method& method, double lam, const Vector<T>& x) const {
    if (scales_.size() == 0 || problem_.allowed_error == 0) return false;
    const double length = norm(Vector<T>(x.cwiseQuotient(scales_)));
    return method.preconditioned_slope_norm() * method.matrix_norm() <=
           problem_.allowed_error * smooth_curvature * lam * lam * length;
  }

  void tick() const {
    check_interrupt();
    if (problem_.progress) problem_.progress();
  }

  static Vector<T> unit(const Vector<T>& v) {
    const double length = norm(v);
    return v * narrow<T>(length > 0 ? 1 / length : 0);
  }

  const Penalized<T>& problem_;
  Bounds<Real<T>> bounds_;
  double tolerance_;
  Shared<T> l_, a_;
  std::shared_ptr<const CosineModel<T>> model_;
  Shared<T> s_, p_;  // the stack, and its preconditioner if it has one
  Vector<T> d_, scales_;
  double scaled_norm_ = infinity;  // of A, with its columns scaled
  Shared<T> rounded_;              // A, or its twin in single precision
  double rounded_for_ = 0;         // the condition number up to which that twin serves
};

}  // namespace

template <class T>
std::unique_ptr<FixedSolver<T>> matrix_free_solver(const Penalized<T>& problem) {
  return std::make_unique<MatrixFree<T>>(problem);
}

#define INSTANTIATE(T) \
  template std::unique_ptr<FixedSolver<T>> matrix_free_solver(const Penalized<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
