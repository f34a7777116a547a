// Reports and histories, which Python reads by the names of their fields.
#include <cstddef>
#include <memory>

#include "bindings.hpp"

namespace wellposed::bindings {
namespace {

py::handle report_type;  // lives as long as the process

#define WELLPOSED_REPORT_FIELDS(X) \
  X(lam)                           \
  X(k)                             \
  X(residual_norm)                 \
  X(solution_norm)                 \
  X(noise_std)                     \
  X(noise_estimated)               \
  X(stop) X(doubt) X(least_residual) X(greatest_residual) X(used_default) X(outlier)

// Python does not read these, but NumPy copies only the fields that it knows.
#define WELLPOSED_PASSED_FIELDS(X) X(noise_coloured) X(fitted_count) X(equivalent_noise)

template <class Value>
py::object as_python(Value value) {
  if constexpr (std::is_enum_v<Value>) {
    return py::int_(static_cast<int>(value));
  } else {
    return py::cast(value);
  }
}

/// NumPy takes several times as long to read one record.
py::dict first_report(const py::array& reports) {
  require(reports.size() > 0, "expected a report");
  const Report& report = reports_in(reports)[0];
  py::dict fields;
#define SET(name)                                                   \
  static const py::handle name = PyUnicode_InternFromString(#name); \
  fields[name] = as_python(report.name);
  WELLPOSED_REPORT_FIELDS(SET)
#undef SET
  return fields;
}

py::dtype make_report_type() {
  py::list names, formats, offsets;
#define DESCRIBE(name)                                     \
  names.append(#name);                                     \
  formats.append(py::dtype::of<decltype(Report::name)>()); \
  offsets.append(offsetof(Report, name));
  WELLPOSED_REPORT_FIELDS(DESCRIBE)
  WELLPOSED_PASSED_FIELDS(DESCRIBE)
#undef DESCRIBE
  return py::dtype(names, formats, offsets, sizeof(Report));
}

}  // namespace

Reports::Reports(Index count)
    : array(new_array(py::reinterpret_borrow<py::dtype>(report_type), {count})),
      data(static_cast<Report*>(array.mutable_data())) {
  std::uninitialized_value_construct_n(data, count);
}

Reports::Reports(std::span<const Report> reports) : Reports(std::ssize(reports)) {
  std::ranges::copy(reports, data);
}

std::span<const Report> reports_in(const py::array& array) {
  require(array.dtype().equal(report_type) && (array.flags() & py::array::c_style) != 0,
          "expected packed reports");
  return {static_cast<const Report*>(array.data()), static_cast<std::size_t>(array.size())};
}

py::object history_arrays(const std::vector<std::vector<Step>>& histories) {
  if (histories.empty()) return py::none();
  Index steps = 0;
  for (const auto& history : histories) steps = std::max(steps, std::ssize(history));
  const auto gather = [&](double Step::* field) {
    Output<double> values(steps, std::ssize(histories));
    values.matrix.setConstant(unknown);
    for (Index j = 0; j < std::ssize(histories); ++j) {
      for (Index k = 0; k < std::ssize(histories[j]); ++k) {
        values.matrix(k, j) = histories[j][k].*field;
      }
    }
    return values.array;
  };
  py::dict arrays;
  arrays["residual_norm"] = gather(&Step::residual_norm);
  arrays["solution_norm"] = gather(&Step::solution_norm);
  arrays["lam"] = gather(&Step::lam);
  return arrays;
}

void bind_reports(py::module_& module) {
  report_type = make_report_type().release();
  module.def("first_report", first_report);
  module.attr("report_type") = report_type;
  py::native_enum<Stop>(module, "Stop", "enum.IntEnum")
      .value("direct", Stop::direct)
      .value("steps", Stop::steps)
      .value("converged", Stop::converged)
      .value("rule", Stop::rule)
      .value("max_iter", Stop::max_iter)
      .value("callback", Stop::callback)
      .finalize();
  py::native_enum<Doubt>(module, "Doubt", "enum.IntEnum")
      .value("none", Doubt::none)
      .value("lower_edge", Doubt::lower_edge)
      .value("upper_edge", Doubt::upper_edge)
      .value("unattainable", Doubt::unattainable)
      .value("unfinished", Doubt::unfinished)
      .value("no_corner", Doubt::no_corner)
      .value("never_white", Doubt::never_white)
      .value("no_solution", Doubt::no_solution)
      .value("diverged", Doubt::diverged)
      .value("unsuited", Doubt::unsuited)
      .value("hidden_noise", Doubt::hidden_noise)
      .value("outlier", Doubt::outlier)
      .value("misfit", Doubt::misfit)
      .value("adjoint", Doubt::adjoint)
      .value("conflict", Doubt::conflict)
      .value("axis", Doubt::axis)
      .value("limited_angle", Doubt::limited_angle)
      .value("truncated", Doubt::truncated)
      .finalize();
}

}  // namespace wellposed::bindings
