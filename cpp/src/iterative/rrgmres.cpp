// Range-restricted GMRES.
//
// Arnoldi's process from Ar gives AVₖ = Vₖ₊₁H with orthonormal V. With c = Vₖ₊₁ᴴr, the residual of
// x0 + Vₖy has the part c − Hy within that basis and a part outside it that y cannot change. Plane
// rotations keep H triangular as it grows, so that the first part is always their last entry of c.
#include <cmath>

#include "core/batch.hpp"
#include "core/vectors.hpp"
#include "iterative/iteration.hpp"
#include "linalg/banded_qr.hpp"

namespace wellposed {
namespace detail {
namespace {

/// Products with a unit vector that are below this many ε of ‖A‖ are rounding error.
constexpr double negligible_product = 4;

template <class T>
class Rrgmres final : public Iteration<T> {
 public:
  Rrgmres(const Start<T>& start, double max_memory)
      : start_(start), max_memory_(max_memory), outside_(start.initial_residual()) {
    first_residual_ = norm(outside_);
    if (first_residual_ == 0) return;
    Vector<T> image = product(start.a, false, Vector<T>(outside_ * narrow<T>(1 / first_residual_)));
    a_norm_ = norm(image);
    extend_basis(std::move(image), a_norm_);
  }

  bool step() override {
    const Index k = steps();
    const bool is_invariant = std::ssize(basis_) == k;
    if (is_invariant || residual_norm() <= epsilon<T> * first_residual_) return false;
    require(static_cast<double>((k + 2) * outside_.size()) * sizeof(T) <= max_memory_, "step ",
            k + 1, " of rrgmres needs a basis larger than max_memory; raise that, or use cgls");

    Vector<T> image = product(start_.a, false, basis_[k]);
    a_norm_ = std::max(a_norm_, norm(image));
    Vector<T> column = Vector<T>::Zero(k + 1);
    for (int pass = 0; pass < 2; ++pass) {  // one pass would let the basis lose orthogonality
      for (Index j = 0; j <= k; ++j) column[j] += remove_component(basis_[j], image);
    }
    if (k > 0)
      skew_ = std::hypot(skew_, norm(column.head(k - 1)),
                         std::abs(column[k - 1] - narrow<T>(last_below_)));
    for (const Rotation<T>& g : rotations_) rotate(g.c, g.s, column[g.i], column[g.j]);
    const double length = norm(image);
    const double below = length > negligible() ? length : 0;
    const double diagonal = std::hypot(std::abs(column[k]), below);
    if (diagonal <= negligible()) return false;  // A maps the new direction into the earlier images

    last_below_ = below;
    extend_basis(std::move(image), below);
    const Rotation<T> g{k, k + 1, column[k] / narrow<T>(diagonal), narrow<T>(below / diagonal)};
    rotate(g.c, g.s, coefficients_[k], coefficients_[k + 1]);
    rotations_.push_back(g);
    column[k] = narrow<T>(diagonal);
    triangle_.push_back(std::move(column));
    return true;
  }

  const Vector<T>& x() override {
    const Vector<T> y = coordinates();
    x_ = start_.initial_x();
    for (Index j = 0; j < y.size(); ++j) {
      add_scaled<T>(y[j], basis_[j].data(), x_.data(), x_.size());
    }
    return x_;
  }

  Step norms() override { return {residual_norm(), norm(coordinates())}; }

  bool needs_adjoint() const override { return false; }
  bool fits_new_directions() const override { return true; }

  /// How far H is from Hermitian so far, relative to ‖A‖.
  double asymmetry() const { return skew_ / a_norm_; }

 private:
  Index steps() const { return std::ssize(triangle_); }
  double negligible() const { return negligible_product * epsilon<T> * a_norm_; }

  double residual_norm() const {
    const double inside = coefficients_.empty() ? 0 : std::abs(coefficients_.back());
    return std::hypot(norm(outside_), inside);
  }

  /// Adds v, of the given length, and moves the residual's part along it into c.
  void extend_basis(Vector<T> v, double length) {
    if (length == 0) return coefficients_.push_back(0);
    rescale(1 / length, v.data(), v.size());
    coefficients_.push_back(remove_component(v, outside_));
    basis_.push_back(std::move(v));
  }

  /// y, by back substitution.
  Vector<T> coordinates() const {
    Vector<T> y = as_vector(coefficients_.data(), steps());
    for (Index j = steps() - 1; j >= 0; --j) {
      y[j] /= std::real(triangle_[j][j]);
      add_scaled<T>(-y[j], triangle_[j].data(), y.data(), j);
    }
    return y;
  }

  Start<T> start_;
  double max_memory_;
  Vector<T> outside_;                // r − Vc
  std::vector<Vector<T>> basis_;     // V
  std::vector<Vector<T>> triangle_;  // the columns of H, rotated
  std::vector<T> coefficients_;      // c, rotated
  std::vector<Rotation<T>> rotations_;
  double first_residual_ = 0, a_norm_ = 0, last_below_ = 0, skew_ = 0;
  Vector<T> x_;
};

template <class T>
bool is_far_from_symmetric(const Start<T>& start) {
  // A few steps meet the directions that carry the data. Among the test problems, every kernel that
  // is not symmetric is well beyond this limit.
  constexpr int steps = 4;
  constexpr double greatest_asymmetry = 0.1;
  Rrgmres<T> process(start, infinity);
  for (int step = 0; step < steps && process.step(); ++step) {
  }
  return process.asymmetry() > greatest_asymmetry;
}

/// For an A far from symmetric, the subspace may lack the solution, and x then grows along
/// directions that A hardly sees. Its amplification is ‖A‖‖x‖/‖b‖, with ‖A‖ measured along b.
template <class T>
bool has_outgrown_its_fit(const Start<T>& start, const Report& report) {
  // A smooth x has an amplification near 1. Where A is symmetric, a greater one is a rough x.
  // Among the test problems that are not symmetric, sound results stay below 1.15.
  constexpr double greatest_amplification = 1.3;
  // A subspace that leaves this share of b unfitted has missed the solution too.
  constexpr double greatest_residual = 0.5;
  const Vector<T> r = start.initial_residual();
  const double length = norm(r);
  if (length == 0) return false;
  const double gain = norm(product(start.a, false, Vector<T>(r * narrow<T>(1 / length))));
  const double amplification = gain * report.solution_norm / length;
  const double error_bound = amplification * (report.residual_norm / length);
  const bool is_suspect =
      amplification > greatest_amplification || report.residual_norm > greatest_residual * length;
  return error_bound > 1 || (is_suspect && is_far_from_symmetric(start));
}

}  // namespace
}  // namespace detail

template <class T>
Solution<T> rrgmres(const Operator<T>& a, MatrixIn<T> b, const Parameter& k,
                    IterativeOptionsIn<T> options, const RrgmresOptions& method) {
  using namespace detail;
  require(a.rows() == a.cols(), "rrgmres needs a square A, got shape (", a.rows(), ", ", a.cols(),
          "); use cgls");
  require(options.missing == 0,
          "rrgmres cannot leave data out, since A must stay square; use cgls");
  Solution<T> solution = iterate<T>(a, b, k, options, [&](const Start<T>& start) {
    return std::make_unique<Rrgmres<T>>(start, method.max_memory);
  });
  for (Index j = 0; j < b.cols() && !k.value(); ++j) {
    const Start<T> start{a, b.col(j), guess_for(options.x0, j)};
    if (has_outgrown_its_fit(start, solution.reports[j])) {
      solution.reports[j].doubt = Doubt::unsuited;
    }
  }
  return solution;
}

#define INSTANTIATE(T)                                                            \
  template Solution<T> rrgmres(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                               IterativeOptionsIn<T>, const RrgmresOptions&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
