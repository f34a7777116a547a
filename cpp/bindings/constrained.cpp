#include "bindings.hpp"
#include "constrained/penalized.hpp"

namespace wellposed::bindings {

void bind_constrained(py::module_& module) {
  module.def(
      "solve_penalized",
      [](const AnyOperator& any, const AnyOperator* l, std::string_view solver, py::handle limits,
         py::handle g, double tolerance, Index max_iter, const py::array& b, py::handle prior,
         py::handle choice, py::handle known, Index missing, py::handle progress) {
        return any.visit([&]<class T>(Tag<T>, const detail::Shared<T>& a) {
          const detail::Penalized<T> problem{*a,
                                             l ? l->as<T>().get() : nullptr,
                                             solver == "stacked" ? Solver::stacked
                                             : solver == "cgls"  ? Solver::cgls
                                                                 : Solver::subspace,
                                             box(limits),
                                             view<double>(g),
                                             tolerance,
                                             max_iter,
                                             missing,
                                             hook(progress)};
          const MatrixView<T> data = view<T>(b), guess = view<T>(prior);
          const Parameter lam = parameter(choice);
          if (lam.value()) {
            const PerColumn noise_std = per_column(known);
            return outcome(
                unlocked([&] { return solve_at(problem, data, guess, *lam.value(), noise_std); }));
          }
          const MatrixView<double> table = view<double>(known);
          std::vector<Report> chosen;
          for (Index j = 0; j < table.rows(); ++j) {
            chosen.push_back({.lam = table(j, 0),
                              .noise_std = table(j, 4),
                              .noise_estimated = table(j, 5) != 0,
                              .doubt = static_cast<Doubt>(table(j, 7)),
                              .least_residual = table(j, 8),
                              .greatest_residual = table(j, 9)});
          }
          return outcome(
              unlocked([&] { return solve_by_rule(problem, data, guess, lam.rule(), chosen); }));
        });
      });
}

}  // namespace wellposed::bindings
