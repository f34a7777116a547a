#include "solve/wide/wide.hpp"

#include "choice/rules.hpp"
#include "core/batch.hpp"
#include "operators/bands.hpp"
#include "solve/direct/filters.hpp"
#include "spectral/separable_inverse.hpp"
#include "wellposed/operators/difference.hpp"

namespace wellposed::detail {
namespace {

/// The rotations for a band of width w take about n·w² steps, and so many take several seconds.
constexpr double most_band_work = 2e9;

/// Without a band there is only the generalized SVD, which takes a minute for so many unknowns.
constexpr Index most_for_gsvd = 4000;

std::optional<InversePenalty<double>> inverse_of(const Operator<double>* l, Index n) {
  if (!l)
    return InversePenalty<double>{
        std::make_shared<Difference<double>>(n, DifferenceOptions{.order = 0}),
        Matrix<double>(n, 0), 1};
  auto separable = invert_separable(*l, formable_condition);
  return separable ? separable : invert_banded(*l, formable_condition);
}

Solution<double> solve_otherwise(const WideProblem& p, const MatrixView<double>& b) {
  const IterativeOptions<double>& options = p.options;
  const bool needs_svd = !p.lam.value() && traits_of(p.lam.rule()).needs.residual;
  if (!needs_svd && !affords_svd(p.a.rows(), p.a.cols(), b.cols(), is_stored(p.a)))
    return hybrid(p.a, b, {}, options, {.lam = p.lam, .l = p.l, .tolerance = p.tolerance});
  return tikhonov(p.l ? factorize(p.a, *p.l) : factorize(p.a), b, p.lam,
                  {options.x0, options.noise_std, options.missing, options.layout});
}

}  // namespace

PenaltyForm form_of(const Operator<double>* l) {
  if (!l) return PenaltyForm::banded;
  if (const auto form = separable_form(*l); form && has_cheap_inverse(*form))
    return PenaltyForm::separable;
  const Index n = l->cols(), width = Access::row_source(*l) && !is_stored(*l)
                                         ? band_width(*l, narrow_ordering(*l))
                                         : n;
  if (width <= widest_cheap_band) return PenaltyForm::banded;
  const bool is_costly = n > most_for_gsvd &&
                         static_cast<double>(n) * abs2(static_cast<double>(width)) > most_band_work;
  return is_costly ? PenaltyForm::costly : PenaltyForm::wide_band;
}

bool has_data_grid(const Operator<double>& a, Index missing) {
  const Survey* survey = Access::stationary(a).survey;
  return survey && missing == 0 && std::ssize(survey->places) == a.rows();
}

Solution<double> solve_wide(const WideProblem& problem, const MatrixView<double>& b,
                            Kernel kernel) {
  const Operator<double>& a = problem.a;
  const IterativeOptions<double>& options = problem.options;
  check_shapes(a.rows(), a.cols(), b, options.x0, "prior", options.missing);
  check_choice(problem.lam, options.noise_std, b.cols());
  require_finite(b, "b");
  Matrix<double> data = copy_of(b);
  if (options.x0.size() > 0) {
    const Matrix<double> explained = product(a, false, options.x0);
    for (Index j = 0; j < b.cols(); ++j) data.col(j) -= column_for<double>(explained, j);
  }
  std::optional<Solution<double>> solution;
  if (const auto inverse = inverse_of(problem.l, a.cols()))
    solution =
        (kernel == Kernel::gram ? solve_by_gram : solve_on_data_grid)(problem, *inverse, data);
  if (!solution) return solve_otherwise(problem, b);
  for (Index j = 0; j < b.cols() && options.x0.size() > 0; ++j)
    solution->x.col(j) += column_for(options.x0, j);
  return std::move(*solution);
}

}  // namespace wellposed::detail
