// The planner, which Python asks with the traits of a problem.
#include "solve/planner.hpp"

#include "bindings.hpp"
#include "solve/wide/wide.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::bindings {
namespace {

using detail::Basis, detail::Form, detail::Kernel, detail::ProblemTraits;

/// From the `Traits` of `_plan.py`.
ProblemTraits traits_from(py::handle given) {
  const auto flag = [&](const char* name) { return given.attr(name).cast<bool>(); };
  const auto count = [&](const char* name) { return given.attr(name).cast<Index>(); };
  ProblemTraits traits{.rows = count("rows"),
                       .cols = count("cols"),
                       .columns = count("columns"),
                       .form = given.attr("form").cast<Form>(),
                       .has_no_extras = flag("has_no_extras"),
                       .has_bounds = flag("has_bounds"),
                       .has_inequalities = flag("has_inequalities"),
                       .has_total = flag("has_total"),
                       .is_penalty_undecided = flag("is_penalty_undecided"),
                       .penalty = given.attr("penalty").cast<detail::PenaltyForm>(),
                       .has_data_grid = flag("has_data_grid"),
                       .solver = given.attr("solver").cast<Solver>()};
  if (const py::object rule = given.attr("rule"); !rule.is_none()) {
    traits.rule = parameter(rule).rule();
  }
  if (const py::object tol = given.attr("tol"); !tol.is_none())
    traits.tolerance = tol.cast<double>();
  if (!given.attr("max_iter").is_none()) traits.max_iter = count("max_iter");
  if (const py::object structured = given.attr("structured"); !structured.is_none()) {
    const Structured parts(structured);
    parts.a.visit_wide([&]<class T>(Tag<T>, const detail::Shared<T>& a) {
      unlocked([&] { add_structure(traits, *a, optional_operator<T>(parts.l), parts.precision); });
    });
  }
  return traits;
}

/// Its fields by name, with the basis.
py::dict as_dict(const detail::Route& route, Basis basis) {
  using namespace py::literals;
  return py::dict(
      "kernel"_a = route.kernel,
      "chooser"_a = route.chooser ? py::cast(*route.chooser) : py::none(), "basis"_a = basis,
      "solver"_a = route.solver, "stack_tolerance"_a = route.stack_tolerance,
      "stack_steps"_a = route.stack_steps, "allowed_error"_a = route.allowed_error,
      "hybrid_tolerance"_a = route.hybrid_tolerance, "hybrid_steps"_a = route.hybrid_steps);
}

}  // namespace

void bind_planner(py::module_& module) {
  py::native_enum<Solver>(module, "Solver", "enum.Enum")
      .value("auto", Solver::automatic)
      .value("svd", Solver::svd)
      .value("stacked", Solver::stacked)
      .value("cgls", Solver::cgls)
      .value("subspace", Solver::subspace)
      .finalize();
  py::native_enum<Form>(module, "Form", "enum.Enum")
      .value("products", Form::products)
      .value("dense", Form::dense)
      .value("factorized", Form::factorized)
      .finalize();
  // These are the names that a Solution gives them.
  py::native_enum<Basis>(module, "Basis", "enum.Enum")
      .value("none", Basis::none)
      .value("dft", Basis::fourier)
      .value("dct", Basis::cosine)
      .value("kronecker", Basis::kronecker)
      .finalize();
  py::native_enum<Kernel>(module, "Kernel", "enum.Enum")
      .value("svd", Kernel::svd)
      .value("bidiagonal", Kernel::bidiagonal)
      .value("transform", Kernel::transform)
      .value("gram", Kernel::gram)
      .value("data_grid", Kernel::data_grid)
      .value("hybrid", Kernel::hybrid)
      .value("comparison", Kernel::comparison)
      .value("stacked", Kernel::stacked)
      .finalize();

  py::native_enum<detail::PenaltyForm>(module, "PenaltyForm", "enum.Enum")
      .value("unexamined", detail::PenaltyForm::unexamined)
      .value("banded", detail::PenaltyForm::banded)
      .value("separable", detail::PenaltyForm::separable)
      .value("wide_band", detail::PenaltyForm::wide_band)
      .value("costly", detail::PenaltyForm::costly)
      .finalize();

  module.def("is_wide", detail::is_wide);
  module.def("form_of", [](const AnyOperator* l) {
    return unlocked([&] { return detail::form_of(optional_operator<double>(l)); });
  });
  module.def("has_data_grid",
             [](const AnyOperator& a) { return detail::has_data_grid(*a.as<double>(), 0); });
  module.def("plan", [](py::handle given, bool is_tikhonov) {
    const ProblemTraits traits = traits_from(given);
    return as_dict(is_tikhonov ? plan(traits) : detail::Route{plan_filter(traits)}, traits.basis);
  });
  module.def("affords_svd", detail::affords_svd);
  module.attr("hybrid_steps") = detail::usual_hybrid_steps;
}

}  // namespace wellposed::bindings
