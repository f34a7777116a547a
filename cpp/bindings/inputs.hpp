// The arguments that the iterative and the proximal methods share.
#pragma once

#include "bindings.hpp"
#include "core/function_ref.hpp"

namespace wellposed::bindings {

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
      const WithGil gil;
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

template <class T>
py::tuple run_on(const Operator<T>& a, const py::object& inputs,
                 detail::FunctionRef<Solution<T>(const Inputs<T>&)> method) {
  const Inputs<T> in(a, inputs);
  return outcome(unlocked([&] { return method(in); }));
}

/// Calls method(Inputs<T>) without the GIL.
template <class Method>
py::tuple run(const py::object& inputs, const Method& method) {
  const py::object matrix = inputs.attr("A");
  return matrix.cast<const AnyOperator&>().visit(
      [&]<class T>(Tag<T>, const detail::Shared<T>& a) { return run_on<T>(*a, inputs, method); });
}

/// None is `unknown`, which leaves an option to the method.
inline double number(py::handle value) { return per_column(value)[0]; }

}  // namespace wellposed::bindings
