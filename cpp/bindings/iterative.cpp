#include "inputs.hpp"
#include "solve/comparison.hpp"
#include "solve/wide/wide.hpp"

namespace wellposed::bindings {
namespace {

void bind_krylov(py::module_& module) {
  using namespace py::literals;
  module.def(
      "cgls",
      [](const py::object& inputs, bool reorthogonalize) {
        return run(inputs, [&]<class T>(const Inputs<T>& in) {
          if (!in.l) return cgls(in.a, in.b, in.choice, in.options, {reorthogonalize});
          if constexpr (!std::is_same_v<T, float>) {
            return cgls(in.a, *in.l, in.b, in.choice, in.options, {reorthogonalize});
          }
          detail::reject("the standard form needs double precision");
        });
      },
      "inputs"_a, "reorthogonalize"_a);

  module.def(
      "rrgmres",
      [](const py::object& inputs, double max_memory) {
        return run(inputs, [&](const auto& in) {
          return rrgmres(in.a, in.b, in.choice, in.options, {max_memory});
        });
      },
      "inputs"_a, "max_memory"_a);

  module.def(
      "hybrid",
      [](const py::object& inputs, py::handle tol, double max_memory) {
        const double tolerance = number(tol);
        return run(inputs, [&](const auto& in) {
          return hybrid(in.a, in.b, in.steps, in.options, {in.choice, in.l, tolerance, max_memory});
        });
      },
      "inputs"_a, "tol"_a, "max_memory"_a = HybridOptions<double>().max_memory);

  module.def(
      "comparison",
      [](const py::object& inputs, py::handle tol) {
        const double tolerance = number(tol);
        return run(inputs, [&]<class T>(const Inputs<T>& in) -> Solution<T> {
          if constexpr (!std::is_same_v<T, float>) {
            return detail::solve_by_comparison(in.a, in.b, in.choice.rule(), in.options, tolerance);
          }
          detail::reject("the comparison needs double precision");
        });
      },
      "inputs"_a, "tol"_a);

  module.def(
      "solve_wide",
      [](const py::object& inputs, detail::Kernel kernel, bool precedes_constraints,
         py::handle tol) {
        const double tolerance = number(tol);
        const py::object a = inputs.attr("A");
        return run_on<double>(
            *a.cast<const AnyOperator&>().as<double>(), inputs, [&](const Inputs<double>& in) {
              return detail::solve_wide(
                  {in.a, in.l, in.choice, in.options, tolerance, precedes_constraints}, in.b,
                  kernel);
            });
      },
      "inputs"_a, "kernel"_a, "precedes_constraints"_a, "tol"_a);
}

void bind_stationary(py::module_& module) {
  using namespace py::literals;
  module.def(
      "landweber",
      [](const py::object& inputs, py::handle relax, py::handle shaping) {
        LandweberOptions method{.line_search = py::isinstance<py::str>(relax)};
        if (!method.line_search) method.relax = number(relax);
        if (!shaping.is_none()) {
          method.numerator = span<double>(shaping.attr("numerator"));
          method.denominator = span<double>(shaping.attr("denominator"));
        }
        return run(inputs, [&](const auto& in) {
          method.bounds = in.bounds;
          return landweber(in.a, in.b, in.choice, in.options, method);
        });
      },
      "inputs"_a, "relax"_a, "shaping"_a);

  py::native_enum<SirtVariant>(module, "SirtVariant", "enum.Enum")
      .value("sart", SirtVariant::sart)
      .value("cimmino", SirtVariant::cimmino)
      .value("cav", SirtVariant::cav)
      .value("drop", SirtVariant::drop)
      .finalize();
  module.def(
      "sirt",
      [](const py::object& inputs, SirtVariant variant, py::handle relax) {
        const double omega = number(relax);
        return run(inputs, [&](const auto& in) {
          return sirt(in.a, in.b, in.choice, in.options, {variant, omega, in.bounds});
        });
      },
      "inputs"_a, "variant"_a, "relax"_a);

  module.attr("sirt_steps") = sirt_steps;

  py::native_enum<RowOrder>(module, "RowOrder", "enum.Enum")
      .value("cyclic", RowOrder::cyclic)
      .value("symmetric", RowOrder::symmetric)
      .value("random", RowOrder::random)
      .finalize();
  module.def(
      "art",
      [](const py::object& inputs, double relax, RowOrder order, std::uint64_t seed) {
        return run(inputs, [&](const auto& in) {
          return art(in.a, in.b, in.choice, in.options, {relax, order, in.bounds, seed});
        });
      },
      "inputs"_a, "relax"_a, "order"_a, "seed"_a);
}

}  // namespace

void bind_iterative(py::module_& module) {
  bind_krylov(module);
  bind_stationary(module);
}

}  // namespace wellposed::bindings
