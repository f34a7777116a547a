#include "bindings.hpp"
#include "constrained/penalized.hpp"

namespace wellposed::bindings {

void bind_constrained(py::module_& module) {
  using detail::Solver;
  module.def(
      "solve_penalized",
      [](const AnyOperator& any, const AnyOperator* l, std::string_view solver, py::handle limits,
         py::handle g, double tolerance, Index max_iter, const py::array& b, py::handle prior,
         py::handle lam, py::handle target, py::handle progress) {
        return any.visit([&]<class T>(Tag<T>, const detail::Shared<T>& a) {
          const detail::Penalized<T> problem{*a,
                                             l ? l->as<T>().get() : nullptr,
                                             solver == "stacked" ? Solver::stacked
                                             : solver == "cgls"  ? Solver::cgls
                                                                 : Solver::subspace,
                                             bounds<Real<T>>(limits, a->cols()),
                                             view<double>(g),
                                             tolerance,
                                             max_iter,
                                             hook(progress)};
          const MatrixView<T> data = view<T>(b), guess = view<T>(prior);
          const PerColumn lams = per_column(lam), targets = per_column(target);
          return outcome(
              unlocked([&] { return solve_penalized(problem, data, guess, lams, targets); }));
        });
      });
}

}  // namespace wellposed::bindings
