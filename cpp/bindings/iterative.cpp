#include "bindings.hpp"
#include "wellposed/iterative/methods.hpp"

namespace wellposed::bindings {
namespace {

using detail::Shared;

/// An array of shape (fields, steps, columns), with NaN after a column's last step.
py::array history_table(const std::vector<std::vector<Step>>& histories) {
  Index steps = 0;
  for (const auto& history : histories) steps = std::max(steps, std::ssize(history));
  py::array_t<double> table({Index{2}, steps, std::ssize(histories)});
  auto entry = table.mutable_unchecked<3>();
  for (Index j = 0; const auto& history : histories) {
    for (Index k = 0; k < steps; ++k) {
      const Step step = k < std::ssize(history) ? history[static_cast<std::size_t>(k)] : Step{};
      entry(0, k, j) = step.residual_norm;
      entry(1, k, j) = step.solution_norm;
    }
    ++j;
  }
  return table;
}

/// `task` is the `Task` of `_iterative.py`. Calls method(A, b, k, options) without the GIL.
template <class Method>
py::tuple run(const py::object& task, const Method& method) {
  const py::object op = task.attr("operator"), b = task.attr("b"), choice = task.attr("choice"),
                   x0 = task.attr("x0"), noise_std = task.attr("noise_std"),
                   callback = task.attr("callback");
  return op.cast<const AnyOperator&>().visit([&]<class T>(Tag<T>, const Shared<T>& a) -> py::tuple {
    IterativeOptions<T> options{view<T>(x0), per_column(noise_std),
                                task.attr("missing").cast<Index>(),
                                task.attr("max_iter").cast<Index>()};
    if (!callback.is_none()) {
      options.callback = [&](Index, VectorIn<T> x) {
        const py::gil_scoped_acquire acquire;
        return callback(copy_of<T>(x)).template cast<bool>();
      };
    }
    const MatrixView<T> data = view<T>(b);
    const Parameter k = parameter(choice);
    Solution<T> solution = unlocked([&] { return method(*a, data, k, options); });
    return py::make_tuple(adopt(std::move(solution.x)), report_table(solution.reports),
                          history_table(solution.histories));
  });
}

}  // namespace

void bind_iterative(py::module_& module) {
  module.def("cgls", [](const py::object& task, bool reorthogonalize) {
    return run(task, [&](const auto&... common) { return cgls(common..., {reorthogonalize}); });
  });

  module.def("art", [](const py::object& task, double relax) {
    return run(task, [&](const auto&... common) { return art(common..., {relax}); });
  });
}

}  // namespace wellposed::bindings
