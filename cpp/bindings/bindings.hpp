// What the binding files share.
#pragma once

#include <pybind11/native_enum.h>

#include <variant>

#include "arrays.hpp"
#include "core/interrupt.hpp"
#include "gil.hpp"
#include "operators/protocol.hpp"
#include "wellposed/iterative/methods.hpp"

namespace wellposed::bindings {

void bind_core(py::module_& module);
void bind_reports(py::module_& module);
void bind_rules(py::module_& module);
void bind_operators(py::module_& module);
void bind_tomography(py::module_& module);
void bind_surveys(py::module_& module);
void bind_spectral(py::module_& module);
void bind_structured(py::module_& module);
void bind_planner(py::module_& module);
void bind_iterative(py::module_& module);
void bind_constrained(py::module_& module);
void bind_stack(py::module_& module);
void bind_proximal(py::module_& module);

/// Raises KeyboardInterrupt after Ctrl-C. It takes the GIL only every tenth of a second.
void check_signals();

/// Runs a kernel without the GIL, and lets Ctrl-C interrupt it.
template <class Kernel>
auto unlocked(const Kernel& kernel) {
  const WithoutGil released;
  const detail::InterruptScope scope(check_signals);
  return kernel();
}

/// An operator of any scalar type.
struct AnyOperator {
  std::variant<detail::Shared<float>, detail::Shared<double>, detail::Shared<Complex>> held;

  template <class T>
  const detail::Shared<T>& as() const {
    return std::get<detail::Shared<T>>(held);
  }

  /// As `visit`, for an operator that is not in single precision.
  template <class F>
  auto visit_wide(const F& f) const {
    if (const auto* a = std::get_if<detail::Shared<Complex>>(&held)) return f(Tag<Complex>{}, *a);
    return f(Tag<double>{}, as<double>());
  }

  /// Calls f(Tag<T>, the operator).
  template <class F>
  auto visit(const F& f) const {
    if (const auto* a = std::get_if<detail::Shared<float>>(&held)) return f(Tag<float>{}, *a);
    return visit_wide(f);
  }
};

template <class Kind, class... Args>
AnyOperator make(const Args&... args) {
  return {detail::Shared<typename Kind::Scalar>(
      unlocked([&] { return std::make_shared<Kind>(args...); }))};
}

/// The operator, or null for None.
template <class T>
const Operator<T>* optional_operator(const AnyOperator* any) {
  return any ? any->as<T>().get() : nullptr;
}

/// The `Structured` of `_spectral/structure.py`, which must outlive this.
struct Structured {
  explicit Structured(py::handle parts)
      : a(parts.attr("A").cast<const AnyOperator&>()),
        l(parts.attr("L").cast<const AnyOperator*>()),
        precision(parts.attr("precision").cast<double>()) {}

  const AnyOperator& a;
  const AnyOperator* l;
  double precision;
};

/// None, a float, or an array with one float for each column. The array must outlive the result.
PerColumn per_column(py::handle values);

/// One of `wellposed.rules`, or else values as for per_column.
Parameter parameter(py::handle choice);

std::vector<Index> lengths(const py::tuple& shape);

/// The shape of an image, or nothing for a vector.
inline std::vector<Index> image_layout(const py::tuple& shape) {
  return shape.size() > 1 ? lengths(shape) : std::vector<Index>();
}

/// None, or an array with the lower and the upper bounds as its two columns. For a stack, a
/// column may hold the bounds of one problem after another.
Box box(py::handle limits);

/// Calls a Python function, which must outlive the result, with the GIL. None gives no function.
std::function<void()> hook(py::handle function);

/// A NumPy array of records, whose fields have the names and the places of those of Report.
struct Reports {
  explicit Reports(Index count);
  explicit Reports(std::span<const Report> reports);

  py::array array;
  Report* data;
};

/// The reports in such an array.
std::span<const Report> reports_in(const py::array& array);

/// For each field of Step, an array with one row for each step and one column for each history,
/// padded with NaN. None if there are no histories.
py::object history_arrays(const std::vector<std::vector<Step>>& histories);

/// The `Outcome` of `_problem/types.py`.
template <class T>
py::tuple outcome(Solution<T> solution) {
  return py::make_tuple(adopt(std::move(solution.x)), Reports(solution.reports).array,
                        history_arrays(solution.histories));
}

}  // namespace wellposed::bindings
