#include "bindings.hpp"
#include "constrained/penalized.hpp"
#include "core/batch.hpp"
#include "direct_inputs.hpp"
#include "solve/direct/bounded_filter.hpp"
#include "wellposed/constrained/interval.hpp"

namespace wellposed::bindings {
namespace {

/// With a rule for λ, `unconstrained` has the reports of the problem without its constraints.
py::tuple solve_stacked(const AnyOperator& any, const py::array& b, py::handle choice,
                        py::handle unconstrained, const AnyOperator* l, py::handle prior,
                        py::handle noise_std, Index missing, py::handle bounds, py::handle g,
                        py::handle total, Solver solver, double tolerance, double allowed_error,
                        Index max_iter, py::handle progress, py::handle start) {
  const Parameter lam = parameter(choice);
  const PerColumn noise = per_column(noise_std);
  std::optional<PerColumn> sums;
  if (!total.is_none()) sums = per_column(total);
  std::span<const Report> chosen;
  if (!lam.value()) chosen = reports_in(py::reinterpret_borrow<py::array>(unconstrained));
  return any.visit([&]<class T>(Tag<T>, const detail::Shared<T>& a) {
    const detail::Penalized<T> problem{.a = *a,
                                       .l = optional_operator<T>(l),
                                       .solver = solver,
                                       .bounds = box(bounds),
                                       .g = view<double>(g),
                                       .total = sums,
                                       .tolerance = tolerance,
                                       .allowed_error = allowed_error,
                                       .max_iter = max_iter,
                                       .missing = missing,
                                       .progress = hook(progress),
                                       .start = view<T>(start)};
    const MatrixView<T> data = view<T>(b);
    const MatrixView<T> guess = view<T>(prior);
    return outcome(unlocked([&] {
      return lam.value() ? solve_at(problem, data, guess, *lam.value(), noise)
                         : solve_by_rule(problem, data, guess, lam.rule(), chosen);
    }));
  });
}

py::tuple constrained_interval(const AnyOperator& a, const py::array& b, const AnyOperator* l,
                               py::handle prior, py::handle noise_std, Index missing,
                               py::handle bounds, py::handle g, py::handle total, double level) {
  SolveOptions<double> options{.l = optional_operator<double>(l),
                               .prior = view<double>(prior),
                               .noise_std = per_column(noise_std),
                               .missing = missing,
                               .bounds = box(bounds),
                               .g = view<double>(g),
                               .solver = Solver::svd};
  if (!total.is_none()) options.total = per_column(total);
  const auto data = vector<double>(b);
  Interval found = unlocked([&] { return interval(*a.as<double>(), data, level, options); });
  return py::make_tuple(adopt(std::move(found.low)), adopt(std::move(found.high)));
}

/// `unconstrained` is as above.
py::tuple solve_bounded(detail::BoundedFilter& solver, const py::array& b, py::handle prior,
                        py::handle noise_std, Index missing, py::handle choice,
                        py::handle unconstrained, py::handle start) {
  const MatrixView<double> data = view<double>(b), priors = view<double>(prior),
                           starts = view<double>(start);
  const Parameter lam = parameter(choice);
  const PerColumn noise = per_column(noise_std);
  detail::check_shapes(solver.rows(), solver.cols(), data, priors, "prior", missing);
  detail::check_shapes(solver.rows(), solver.cols(), data, starts, "start", missing);
  detail::check_choice(lam, noise, data.cols());
  std::span<const Report> chosen;
  if (!lam.value()) chosen = reports_in(py::reinterpret_borrow<py::array>(unconstrained));
  require(lam.value() || std::ssize(chosen) == data.cols(), "expected a report for each column");
  Output<double> x(solver.cols(), data.cols(), b.ndim() == 1);
  const Reports reports(data.cols());
  unlocked([&] {
    for (Index j = 0; j < data.cols(); ++j) {
      reports.data[j] = solver.solve(data.col(j), lam.value() ? Parameter((*lam.value())[j]) : lam,
                                     lam.value() ? Report{.noise_std = noise[j]} : chosen[j],
                                     {.prior = detail::guess_for(priors, j), .missing = missing},
                                     detail::guess_for(starts, j), x.matrix.col(j));
    }
  });
  return py::make_tuple(x.array, reports.array, py::none());
}

}  // namespace

void bind_constrained(py::module_& module) {
  using namespace py::literals;
  module.def("solve_stacked", solve_stacked, "a"_a, "b"_a, "lam"_a, "unconstrained"_a, "L"_a,
             "prior"_a, "noise_std"_a, "missing"_a, "bounds"_a, "G"_a, "total"_a, "solver"_a,
             "tol"_a, "allowed_error"_a, "max_iter"_a, "progress"_a, "start"_a);

  py::class_<detail::BoundedFilter>(module, "BoundedFilter", py::module_local())
      .def(py::init([](const AnyFactorization& a, const AnyOperator* l, py::handle bounds) {
             return std::make_unique<detail::BoundedFilter>(std::get<Factorization<double>>(a.held),
                                                            optional_operator<double>(l),
                                                            box(bounds));
           }),
           py::keep_alive<1, 3>())
      .def("solve", solve_bounded);
  module.attr("most_for_bounded") = detail::most_for_bounded;

  module.def("constrained_interval", constrained_interval, "a"_a, "b"_a, "L"_a, "prior"_a,
             "noise_std"_a, "missing"_a, "bounds"_a, "G"_a, "total"_a, "level"_a);
}

}  // namespace wellposed::bindings
