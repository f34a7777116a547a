#include "solve/stack/stack.hpp"

#include "direct_inputs.hpp"

namespace wellposed::bindings {
namespace {

/// From an array of shape (K, m, n), or from one matrix that all `count` problems share.
template <class T>
MatrixStack<T> stack_view(const py::array& a, Index count) {
  if (a.ndim() == 2) return {view<T>(a), count, 0};
  require(a.ndim() == 3 && a.shape(0) == count && count > 0, "expected a matrix for each column");
  constexpr auto item = static_cast<Index>(sizeof(T));
  const Index stride = count > 1 ? a.strides(0) : item;
  require(stride % item == 0, "unexpected strides");
  return {view<T>(a[py::int_(0)]), count, stride / item};
}

/// The `StackInputs` of `_runtime/stacks.py`, which must outlive this.
template <class T>
struct StackInputs {
  explicit StackInputs(const py::object& inputs)
      : b(view<T>(inputs.attr("b"))),
        a(stack_view<T>(inputs.attr("A"), b.cols())),
        method(filter_named(inputs.attr("kind").cast<std::string>(), inputs.attr("choice"))),
        options{.l = optional_operator<T>(inputs.attr("L").cast<const AnyOperator*>()),
                .prior = view<T>(inputs.attr("prior")),
                .weights = view<double>(inputs.attr("weights")),
                .noise_std = per_column(inputs.attr("noise_std")),
                .bounds = box(inputs.attr("bounds")),
                .g = view<double>(inputs.attr("G")),
                .solver = inputs.attr("solver").cast<Solver>(),
                .start = view<T>(inputs.attr("start"))},
        call{a,
             b,
             method.filter,
             method.parameter,
             options,
             inputs.attr("precision").cast<double>()} {
    if (const py::object total = inputs.attr("total"); !total.is_none())
      options.total = per_column(total);
    if (const py::object tol = inputs.attr("tol"); !tol.is_none())
      options.tolerance = tol.cast<double>();
    if (const py::object steps = inputs.attr("max_iter"); !steps.is_none())
      options.max_iter = steps.cast<Index>();
  }

  MatrixView<T> b;
  MatrixStack<T> a;
  detail::FilterChoice method;
  SolveOptions<T> options;
  detail::StackCall<T> call;
};

}  // namespace

void bind_stack(py::module_& module) {
  module.def("solve_stack", [](const py::object& inputs) {
    return with_double_scalar(inputs.attr("b"), [&]<class T>(Tag<T>) -> py::tuple {
      const StackInputs<T> in(inputs);
      Output<T> x(in.a.cols(), in.b.cols());
      const Reports reports(in.b.cols());
      detail::StackOutput<T> output{x.matrix, reports.data};
      unlocked([&] { detail::solve_stack(in.call, output); });
      return py::make_tuple(x.array, reports.array, py::none());
    });
  });

  module.def("stack_variances", [](const py::object& inputs) {
    const StackInputs<double> in(inputs);
    Output<double> variances(in.a.cols(), in.b.cols());
    unlocked([&] { detail::stack_variances(in.call, variances.matrix); });
    return variances.array;
  });
}

}  // namespace wellposed::bindings
