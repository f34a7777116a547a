#include "solve/pilot.hpp"

#include "operators/composite.hpp"
#include "operators/widened.hpp"
#include "solve/direct/transform_solver.hpp"
#include "solve/planner.hpp"
#include "spectral/standard_form.hpp"

namespace wellposed::detail {
namespace {

/// On the relative error of the hybrid method's x. It is loose, since only λ and the noise are
/// used.
constexpr double pilot_tolerance = 0.1;

/// The same operator in double precision, which factorizations and penalties need.
template <class T>
Shared<Wide<T>> widened(const Operator<T>& a, bool as_matrix) {
  if constexpr (std::is_same_v<T, float>) {
    if (as_matrix) return own_dense<double>(entries_of(a).template cast<double>());
  }
  return in_double_precision(borrow(a));
}

template <class W>
Pilot<W> transform_pilot(const Structure<W>& structure, Index unknowns,
                         std::span<const Index> layout) {
  return [=, solver = TransformSolver<W>::of(structure)](VectorIn<W> b, double noise_std) {
    Matrix<W> x(unknowns, 1);
    Report report;
    solver->solve(b, {}, {.noise_std = noise_std, .layout = layout}, x, &report);
    return report;
  };
}

template <class W>
Pilot<W> svd_pilot(const PilotProblem<W>& p) {
  std::optional<Factorization<W>> factors;
  try {
    if (p.l) factors = factorize(p.a, *p.l);
  } catch (const NotUnique&) {
    if (p.needs_l) throw;
  }
  if (!factors) factors = factorize(p.a);
  return [factors, missing = p.missing, layout = p.layout](VectorIn<W> b, double noise_std) {
    return tikhonov(*factors, b, {}, {{}, noise_std, missing, layout}).reports[0];
  };
}

template <class W>
Pilot<W> hybrid_pilot(Shared<W> a, Shared<W> l, Index missing, std::span<const Index> layout) {
  return [=](VectorIn<W> b, double noise_std) {
    const IterativeOptions<W> options{.noise_std = noise_std,
                                      .missing = missing,
                                      .max_iter = usual_hybrid_steps,
                                      .layout = layout};
    return hybrid(*a, b, {}, options, {.l = l.get(), .tolerance = pilot_tolerance}).reports[0];
  };
}

/// It takes weighted data in double precision. `products` is the form of A to multiply with.
template <class T>
Pilot<Wide<T>> wide_pilot(const PilotProblem<T>& p, const Operator<T>& products) {
  using W = Wide<T>;
  ProblemTraits traits{.rows = p.a.rows(),
                       .cols = p.a.cols(),
                       .columns = p.columns,
                       .form = stored_entries(p.a).size() > 0 ? Form::dense : Form::products,
                       .rule = rules::Auto{}};
  Structure<W> structure;
  if (p.weights.empty() && p.missing == 0) {
    structure = add_structure(traits, p.a, p.l);
    if (structure.basis == Basis::none && p.l && !p.needs_l) {
      structure = add_structure<T>(traits, p.a, nullptr);
    }
  }
  const Kernel kernel = plan(traits).kernel;
  if (kernel == Kernel::transform) return transform_pilot(structure, p.a.cols(), p.layout);

  const bool factorizes = kernel == Kernel::svd;
  Shared<W> a = widened(products, factorizes);
  const auto weights = as_vector(p.weights.data(), std::ssize(p.weights));
  a = weights.size() > 0 ? with_weighting(scale_rows<W>(a, weights), diagonal_weighting(weights))
                         : with_weighting(a, Access::weighting(p.a));
  const Shared<W> l = p.l && (p.needs_l || factorizes) ? widened(*p.l, factorizes) : nullptr;
  if (factorizes) return svd_pilot<W>({*a, l.get(), p.needs_l, {}, p.missing, p.layout});
  return hybrid_pilot(a, l, p.missing, p.layout);
}

}  // namespace

template <class T>
Pilot<T> make_pilot(const PilotProblem<T>& problem, const Operator<T>& products) {
  return [pilot = wide_pilot(problem, products), weights = problem.weights](VectorIn<T> b,
                                                                            double noise_std) {
    Vector<Wide<T>> data(b.size());
    for (Index i = 0; i < b.size(); ++i) data[i] = (weights.empty() ? 1 : weights[i]) * b[i];
    return pilot(data, noise_std);
  };
}

#define INSTANTIATE(T) template Pilot<T> make_pilot(const PilotProblem<T>&, const Operator<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
