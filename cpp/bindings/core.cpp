#include <chrono>
#include <string_view>

#include "bindings.hpp"
#include "core/instruction_set.hpp"
#include "core/lapack.hpp"
#include "core/reductions.hpp"
#include "core/threads.hpp"

namespace wellposed::bindings {

void check_signals() {
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point next;
  if (Clock::now() < next) return;
  const py::gil_scoped_acquire acquire;
  next = Clock::now() + std::chrono::milliseconds(100);
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

PerColumn per_column(py::handle values) {
  if (values.is_none()) return unknown;
  if (PyFloat_Check(values.ptr())) return PyFloat_AS_DOUBLE(values.ptr());
  return span<double>(values);
}

Parameter parameter(py::handle choice) {
  if (!py::isinstance<py::tuple>(choice)) return per_column(choice);
  const auto rule = py::reinterpret_borrow<py::tuple>(choice);
  const auto name = rule[0].cast<std::string_view>();
  const auto option = [&](std::size_t i) { return per_column(rule[i])[0]; };
  if (name == "auto") return rules::Auto{};
  if (name == "gcv") return rules::GCV{};
  if (name == "robust_gcv") return rules::RobustGCV{option(1)};
  if (name == "loocv") return rules::LOOCV{};
  if (name == "lcurve") return rules::LCurve{};
  if (name == "ncp") return rules::NCP{option(1) != 0};
  if (name == "quasi_optimality") return rules::QuasiOptimality{};
  if (name == "upre") return rules::UPRE{};
  if (name == "discrepancy") return rules::Discrepancy{option(1), option(2)};
  if (name == "compensated_discrepancy") return rules::CompensatedDiscrepancy{option(1)};
  if (name == "gfrerer_raus") return rules::GfrererRaus{option(1), option(2)};
  detail::reject("unknown rule ", name);
}

std::vector<Index> lengths(const py::tuple& shape) {
  std::vector<Index> sides;
  for (const py::handle side : shape) sides.push_back(side.cast<Index>());
  return sides;
}

Box box(py::handle limits) {
  const MatrixView<double> both = view<double>(limits);
  if (both.size() == 0) return {};
  require(both.cols() == 2 && both.rowStride() == 1, "unexpected shape of the bounds");
  const auto size = static_cast<std::size_t>(both.rows());
  return {{both.col(0).data(), size}, {both.col(1).data(), size}};
}

std::function<void()> hook(py::handle function) {
  if (function.is_none()) return {};
  return [function] {
    const py::gil_scoped_acquire acquire;
    function();
  };
}

py::array report_table(std::span<const Report> reports) {
  const auto number = [](auto value) { return static_cast<double>(static_cast<Index>(value)); };
  Output<double> table(std::ssize(reports), 10);
  for (Index j = 0; const Report& r : reports) {
    table.matrix.row(j++) << r.lam, number(r.k), r.residual_norm, r.solution_norm, r.noise_std,
        number(r.noise_estimated), number(r.stop), number(r.doubt), r.least_residual,
        r.greatest_residual;
  }
  return table.array;
}

py::object history_table(const std::vector<std::vector<Step>>& histories) {
  if (histories.empty()) return py::none();
  Index steps = 0;
  for (const auto& history : histories) steps = std::max(steps, std::ssize(history));
  py::array_t<double> table({Index{3}, steps, std::ssize(histories)});
  auto entry = table.mutable_unchecked<3>();
  for (Index j = 0; const auto& history : histories) {
    for (Index k = 0; k < steps; ++k) {
      const Step step = k < std::ssize(history) ? history[static_cast<std::size_t>(k)] : Step{};
      entry(0, k, j) = step.residual_norm;
      entry(1, k, j) = step.solution_norm;
      entry(2, k, j) = step.lam;
    }
    ++j;
  }
  return table;
}

void bind_core(py::module_& module) {
  module.def("load_lapack", [](const py::dict& capsules) {
    detail::load_lapack(
        [&](const char* name) { return capsules[name].cast<py::capsule>().get_pointer(); });
  });

  const py::tuple both_kinds =
      py::make_tuple(py::handle(PyExc_MemoryError), py::handle(PyExc_ValueError));
  py::register_local_exception<detail::TooLarge>(module, "TooLarge", both_kinds);
  module.def("require_memory", detail::require_memory);
  module.def("memory_capacity", detail::memory_capacity);

  const bool is_baseline = detail::instruction_set == detail::InstructionSet::baseline;
  module.attr("variant") = is_baseline ? "baseline" : "avx2";
  module.def("max_threads", detail::max_threads);
  module.def("set_threads", detail::set_threads);

  module.def("all_finite", [](const py::array& a) {
    require((a.flags() & (py::array::c_style | py::array::f_style)) != 0,
            "expected a packed array");
    return with_scalar(a, [&]<class T>(Tag<T>) {
      require(holds<T>(a), "unexpected array type");
      const auto check = [data = static_cast<const T*>(a.data()), size = a.size()] {
        return detail::all_finite(data, size);
      };
      return a.size() < 100'000 ? check() : unlocked(check);
    });
  });
}

}  // namespace wellposed::bindings
