#include "bindings.hpp"
#include "iterative/bidiagonal_tikhonov.hpp"

namespace wellposed::bindings {
namespace {

/// The `IterationInputs` of `_problem/methods.py`, which must outlive this.
template <class T>
struct Inputs {
  Inputs(const Operator<T>& matrix, const py::object& inputs)
      : a(matrix),
        l(optional_operator<T>(inputs.attr("L").cast<const AnyOperator*>())),
        b(view<T>(inputs.attr("b"))),
        choice(parameter(inputs.attr("choice"))),
        bounds(box(inputs.attr("bounds"))),
        layout(image_layout(inputs.attr("layout"))),
        options{.x0 = view<T>(inputs.attr("x0")),
                .noise_std = per_column(inputs.attr("noise_std")),
                .missing = inputs.attr("missing").cast<Index>(),
                .max_iter = inputs.attr("max_iter").cast<Index>(),
                .layout = layout,
                .progress = hook(inputs.attr("progress"))} {
    if (const py::object given = inputs.attr("steps"); !given.is_none()) steps = per_column(given);
    const py::object callback = inputs.attr("callback");
    if (callback.is_none()) return;
    options.callback = [function = py::handle(callback)](Index, VectorIn<T> x) {
      const py::gil_scoped_acquire acquire;
      return function(copy_of<T>(x)).template cast<bool>();
    };
  }

  const Operator<T>& a;
  const Operator<T>* l;
  MatrixView<T> b;
  Parameter choice;
  std::optional<PerColumn> steps;
  Box bounds;
  std::vector<Index> layout;
  IterativeOptions<T> options;
};

/// Calls method(Inputs<T>) without the GIL.
template <class Method>
py::tuple run(const py::object& inputs, const Method& method) {
  const py::object matrix = inputs.attr("A");
  return matrix.cast<const AnyOperator&>().visit([&]<class T>(Tag<T>, const detail::Shared<T>& a) {
    const Inputs<T> in(*a, inputs);
    return outcome(unlocked([&] { return method(in); }));
  });
}

/// None is `unknown`, which leaves an option to the method.
double number(py::handle value) { return per_column(value)[0]; }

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

  module.def("tikhonov_by_bidiagonalization",
             [](py::handle a, py::handle b, py::handle choice, py::handle noise_std,
                double precision) -> py::object {
               const MatrixView<double> entries = view<double>(a);
               const auto data = vector<double>(b);
               const Parameter lam = parameter(choice);
               const double noise = number(noise_std);
               auto solution = unlocked([&] {
                 return detail::tikhonov_by_bidiagonalization(entries, data, lam, noise, precision);
               });
               return solution ? py::object(outcome(std::move(*solution))) : py::none();
             });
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
