// What the binding files share.
#pragma once

#include <variant>

#include "arrays.hpp"
#include "core/interrupt.hpp"
#include "operators/protocol.hpp"
#include "wellposed/iterative/methods.hpp"

namespace wellposed::bindings {

void bind_core(py::module_& module);
void bind_operators(py::module_& module);
void bind_spectral(py::module_& module);
void bind_iterative(py::module_& module);
void bind_constrained(py::module_& module);

/// Raises KeyboardInterrupt after Ctrl-C. It takes the GIL only every tenth of a second.
void check_signals();

/// Runs a kernel without the GIL, and lets Ctrl-C interrupt it.
template <class Kernel>
auto unlocked(const Kernel& kernel) {
  const py::gil_scoped_release release;
  const detail::InterruptScope scope(check_signals);
  return kernel();
}

/// An operator of any scalar type.
struct AnyOperator {
  std::variant<detail::Shared<float>, detail::Shared<double>, detail::Shared<Complex>> held;

  /// Calls f(Tag<T>, the operator).
  template <class F>
  auto visit(const F& f) const {
    return std::visit([&]<class T>(const detail::Shared<T>& a) { return f(Tag<T>{}, a); }, held);
  }

  template <class T>
  const detail::Shared<T>& as() const {
    return std::get<detail::Shared<T>>(held);
  }
};

/// None, a float, or an array with one float for each column. The array must outlive the result.
PerColumn per_column(py::handle values);

/// A rule as the tuple (name, options…), or else values as for per_column.
Parameter parameter(py::handle choice);

std::vector<Index> lengths(const py::tuple& shape);

/// The shape of an image, or nothing for a vector.
inline std::vector<Index> image_layout(const py::tuple& shape) {
  return shape.size() > 1 ? lengths(shape) : std::vector<Index>();
}

/// Calls a Python function, which must outlive the result, with the GIL. None gives no function.
std::function<void()> hook(py::handle function);

/// One row for each report, with the columns that `_solution.py` lists.
py::array report_table(std::span<const Report> reports);

/// An array of shape (fields, steps, columns), with NaN after a column's last step, or None.
py::object history_table(const std::vector<std::vector<Step>>& histories);

/// The `Outcome` of `_task.py`.
template <class T>
py::tuple outcome(Solution<T> solution) {
  return py::make_tuple(adopt(std::move(solution.x)), report_table(solution.reports),
                        history_table(solution.histories));
}

/// None, or an array with the lower and the upper bounds as its two columns.
Box box(py::handle limits);

}  // namespace wellposed::bindings
