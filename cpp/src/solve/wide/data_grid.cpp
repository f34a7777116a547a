// y is sought in a subspace of the data's space, which grows by one preconditioned residual at each
// step. At one λ that is the method of conjugate gradients, but the subspace also serves the next.
// So the rule and the solve take turns: a rough y tells the rule of the data, and that improves λ.
#include <algorithm>
#include <cmath>

#include "choice/constants.hpp"
#include "choice/review.hpp"
#include "choice/rules.hpp"
#include "core/interrupt.hpp"
#include "core/reductions.hpp"
#include "core/vectors.hpp"
#include "operators/composite.hpp"
#include "solve/wide/grid_spectrum.hpp"
#include "solve/wide/wide.hpp"
#include "spectral/filter.hpp"

namespace wellposed::detail {
namespace {

// On the relative error of Lx. A chosen λ is itself uncertain by far more than the first.
constexpr double grid_tolerance_if_chosen = 5e-3;
constexpr double grid_tolerance_if_given = 1e-8;

/// Ax must also be accurate to this share of the residual, or of the second share of b if that is
/// more.
constexpr double residual_tolerance = 0.1;
constexpr double least_residual_share = 1e-4;

// λ is revised once y has this relative error. It has settled when λ² changes by less than the
// factor.
constexpr double tolerance_to_revise = 0.2;
constexpr double settled_mu_ratio = 1.5;
constexpr int most_revisions = 5;

/// The subspace then starts again from the last y.
constexpr Index most_basis_vectors = 100;

/// For G/unit², and data with a norm near 1.
class DataSubspace {
 public:
  DataSubspace(const Operator<double>& ac, double unit, Vector<double> b)
      : ac_(ac),
        unit_(unit),
        b_(std::move(b)),
        basis_(b_.size(), most_basis_vectors),
        images_(b_.size(), most_basis_vectors),
        projected_(most_basis_vectors, most_basis_vectors),
        pulled_(ac.cols()) {}

  /// The best y in the subspace, with what follows from it.
  struct Estimate {
    Vector<double> y, image;  ///< And Gy.
    Vector<double> residual;  ///< b − (G + μI)y
    double penalty;           ///< yᵀGy, which is ‖Lx‖².
  };

  Estimate solve(double mu) const {
    const Index m = b_.size();
    Estimate e{Vector<double>::Zero(m), Vector<double>::Zero(m), b_, 0};
    if (size_ == 0) return e;
    const Vector<double> own = along_ritz_vectors_.array() / (ritz_.values.array().max(0.0) + mu);
    const Vector<double> amounts = ritz_.vectors * own;
    add_columns<double>(1, basis_.leftCols(size_), false, amounts.data(), e.y.data());
    add_columns<double>(1, images_.leftCols(size_), false, amounts.data(), e.image.data());
    e.residual -= e.image + mu * e.y;
    e.penalty = std::max(0.0, ritz_.values.dot(own.cwiseAbs2()));
    return e;
  }

  /// It takes one product with G. Returns false if the direction is nothing new.
  bool extend(Vector<double> direction, const Estimate& last) {
    if (size_ == most_basis_vectors) {
      size_ = 0;
      append(last.y / norm(last.y), last.image / norm(last.y));
    }
    Vector<double> overlaps(size_), image(b_.size());
    for (int pass = 0; pass < 2; ++pass) {
      column_products<double>(basis_.leftCols(size_), false, direction.data(), overlaps.data());
      add_columns<double>(-1, basis_.leftCols(size_), false, overlaps.data(), direction.data());
    }
    if (!std::isnormal(norm(direction))) return false;
    direction /= norm(direction);
    Access::multiply(ac_, false, pull_back(direction).data(), image.data());
    append(direction, image / unit_);
    return true;
  }

  /// (AC)ᵀy/unit. It lasts until the next call.
  Vector<double>& pull_back(const Vector<double>& y) {
    const Vector<double> scaled = y / unit_;
    Access::multiply(ac_, true, scaled.data(), pulled_.data());
    return pulled_;
  }

 private:
  void append(const Vector<double>& direction, const Vector<double>& image) {
    basis_.col(size_) = direction;
    images_.col(size_++) = image;
    Vector<double> products(size_);
    column_products<double>(basis_.leftCols(size_), false, image.data(), products.data());
    projected_.row(size_ - 1).head(size_) = products.transpose();
    ritz_ = hermitian_eigensystem<double>(
        Matrix<double>(projected_.topLeftCorner(size_, size_).selfadjointView<Eigen::Lower>()));
    column_products<double>(basis_.leftCols(size_), false, b_.data(), products.data());
    along_ritz_vectors_ = ritz_.vectors.transpose() * products;
  }

  const Operator<double>& ac_;
  double unit_;
  Vector<double> b_;
  Matrix<double> basis_, images_, projected_;
  Index size_ = 0;
  Eigensystem<double> ritz_;
  Vector<double> along_ritz_vectors_, pulled_;
};

/// One column.
class GridSolver {
 public:
  GridSolver(const WideProblem& problem, const Operator<double>& ac, const GridSpectrum& spectrum,
             Vector<double> b, Index column)
      : problem_(problem),
        spectrum_(spectrum),
        length_(power_of_two_near(norm(b))),
        b_(b / length_),
        subspace_(ac, spectrum.unit, b_),
        report_{.k = 0, .noise_std = problem.options.noise_std[column], .stop = Stop::converged},
        column_(column) {
    const std::optional<PerColumn>& given = problem.lam.value();
    is_chosen_ = !given;
    mu_ = given          ? abs2(capped_lam(Filter::tikhonov, (*given)[column] / spectrum.unit))
          : norm(b_) > 0 ? spectrum.likeliest(b_)
                         : spectrum.range.high;
    if (given) report_.lam = (*given)[column];
  }

  /// A smaller λ is lost in the rounding errors of G.
  bool suits() const { return mu_ >= spectrum_.range.low; }

  Report solve(const Operator<double>& c, double* x) {
    const DataSubspace::Estimate estimate = iterate();
    Vector<double>& z = subspace_.pull_back(estimate.y);
    rescale(length_ / spectrum_.unit, z.data(), z.size());
    Access::multiply(c, false, z.data(), x);
    const Vector<double> residual = length_ * (b_ - estimate.image);
    report_.residual_norm = norm(residual);
    report_.solution_norm = norm(z);
    if (is_chosen_) conclude_choice(residual);
    return report_;
  }

 private:
  DataSubspace::Estimate iterate() {
    const double usual = is_chosen_ ? grid_tolerance_if_chosen : grid_tolerance_if_given;
    const double tolerance = std::isnan(problem_.tolerance) ? usual : problem_.tolerance;
    for (int revisions_left = is_chosen_ && norm(b_) > 0 ? most_revisions : 0;;) {
      check_interrupt();
      DataSubspace::Estimate estimate = subspace_.solve(mu_);
      Vector<double> direction =
          spectrum_.precondition(mu_, estimate.residual);  // about the error of y
      if (revisions_left > 0 && norm(direction) <= tolerance_to_revise * norm(estimate.y)) {
        revisions_left = revise(estimate.y) ? revisions_left - 1 : 0;
        continue;
      }
      // rᵀ(G + μI)⁻¹r bounds the squared error of Lx.
      const double misfit = std::max(mu_ * norm(estimate.y), least_residual_share * norm(b_));
      if (revisions_left == 0 &&
          estimate.residual.dot(direction) <= abs2(tolerance) * estimate.penalty &&
          norm(estimate.residual) <= residual_tolerance * misfit) {
        return estimate;
      }
      if (report_.k == problem_.options.max_iter) {
        report_.stop = Stop::max_iter;
        report_.doubt = Doubt::unfinished;
        return estimate;
      }
      if (problem_.options.progress) problem_.options.progress();
      if (!subspace_.extend(std::move(direction), estimate)) return estimate;
      ++report_.k;
    }
  }

  /// Returns whether λ has changed.
  bool revise(const Vector<double>& y) {
    const double given = problem_.options.noise_std[column_] / length_;
    chosen_ = spectrum_.choose(problem_.lam.rule(), mu_, y, given, problem_.options.x0.size() > 0);
    const double next = std::clamp(abs2(chosen_.lam), spectrum_.range.low, spectrum_.range.high);
    if (std::max(next / mu_, mu_ / next) < settled_mu_ratio) return false;
    mu_ = next;
    return true;
  }

  void conclude_choice(const Vector<double>& residual) {
    report_.lam = spectrum_.unit * std::sqrt(mu_);
    for (double* value : {&chosen_.noise_std, &chosen_.equivalent_noise, &chosen_.least_residual,
                          &chosen_.greatest_residual})
      *value *= length_;
    adopt_choice(chosen_, report_);
    const double residual_dof = static_cast<double>(b_.size()) - report_.fitted_count;
    review({.fits_nearly_all = residual_dof < 1 && report_.noise_estimated}, report_);
    if (!is_default(problem_.lam) || !(residual_dof >= ample_residual_dof)) return;
    const auto weighting = Access::weighting(problem_.a);
    const Evidence evidence{
        .sampling = {Access::stationary(problem_.a).survey->grid, weighting.get()},
        .differences = {Vector<double>(length_ * b_), weighting.get()},
        .residual_norm = report_.residual_norm};
    review(evidence, [&] { return residual; }, report_);
  }

  const WideProblem& problem_;
  const GridSpectrum& spectrum_;
  double length_;
  Vector<double> b_;
  DataSubspace subspace_;
  Report report_,
      chosen_{.noise_std = 0, .noise_estimated = true};  // the second for data that are zero
  Index column_;
  bool is_chosen_;
  double mu_;
};

}  // namespace

std::optional<Solution<double>> solve_on_data_grid(const WideProblem& problem,
                                                   const InversePenalty<double>& l,
                                                   const MatrixView<double>& b) {
  if (l.null.cols() > 0) return {};
  const Shared<double> ac = compose(borrow(problem.a), l.inverse);
  const GridSpectrum spectrum(*ac, *Access::stationary(problem.a).survey,
                              Access::weighting(problem.a).get());
  if (!(spectrum.range.low > 0)) return {};
  Solution<double> solution{Matrix<double>(problem.a.cols(), b.cols()), {}, {}};
  for (Index j = 0; j < b.cols(); ++j) {
    GridSolver solver(problem, *ac, spectrum, b.col(j), j);
    if (!solver.suits()) return {};
    solution.reports.push_back(solver.solve(*l.inverse, &solution.x(0, j)));
  }
  return solution;
}

}  // namespace wellposed::detail
