// Reports and histories, which Python reads by the names of their fields.
#include <cstddef>
#include <map>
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
  X(stop) X(doubt) X(least_residual) X(greatest_residual) X(used_default) X(outlier) X(alternative)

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

/// Those of a lone Solution. A tuple takes a third of the time of a dictionary.
py::tuple first_fields(const py::array& reports) {
  require(reports.size() > 0, "expected a report");
  const Report& r = reports_in(reports)[0];
  return py::make_tuple(r.lam, r.k, r.residual_norm, r.solution_norm, r.noise_std,
                        r.noise_estimated, static_cast<int>(r.stop), static_cast<int>(r.doubt),
                        r.used_default);
}

/// The fields of a batch's Solution, as contiguous arrays. NumPy would make a pass over the records
/// for each.
py::tuple report_columns(const py::array& array) {
  const std::span<const Report> reports = reports_in(array);
  const Index count = std::ssize(reports);
  Output<double> numbers(count, 4);
  py::array integers = new_array(py::dtype::of<Index>(), {count, 3}),
            flags = new_array(py::dtype::of<bool>(), {count, 2});
  auto* whole = static_cast<Index*>(integers.mutable_data());
  auto* flag = static_cast<bool*>(flags.mutable_data());
  double* number = numbers.matrix.data();
  for (const Report& report : reports) {
    number[0] = report.lam;
    number[count] = report.residual_norm;
    number[2 * count] = report.solution_norm;
    number[3 * count] = report.noise_std;
    whole[0] = report.k;
    whole[count] = static_cast<Index>(report.stop);
    whole[2 * count] = static_cast<Index>(report.doubt);
    flag[0] = report.noise_estimated;
    flag[count] = report.used_default;
    ++number;
    ++whole;
    ++flag;
  }
  return py::make_tuple(numbers.array, integers, flags);
}

/// The words of each report, or None. Equal ones are one object.
py::list penalty_names(const py::array& array) {
  py::list names;
  std::map<const char*, py::object> known{{nullptr, py::none()}};
  for (const Report& report : reports_in(array)) {
    py::object& name = known[report.penalty];
    if (!name) name = py::str(report.penalty);
    names.append(name);
  }
  return names;
}

/// Over a bytearray, since NumPy takes longer to allocate records than a small solve takes.
py::array new_reports(Index count) {
  const auto& api = py::detail::npy_api::get();
  py::bytearray memory(nullptr, sizeof(Report) * static_cast<std::size_t>(count));
  const Py_intptr_t shape[] = {count};
  PyObject* made = api.PyArray_NewFromDescr_(api.PyArray_Type_, report_type.inc_ref().ptr(), 1,
                                             shape, nullptr, PyByteArray_AsString(memory.ptr()),
                                             py::detail::npy_api::NPY_ARRAY_WRITEABLE_, nullptr);
  if (!made) throw py::error_already_set();
  api.PyArray_SetBaseObject_(made, memory.release().ptr());
  return py::reinterpret_steal<py::array>(made);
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
  names.append("penalty");  // `penalty_names` reads what it points to
  formats.append(py::dtype::of<std::uintptr_t>());
  offsets.append(offsetof(Report, penalty));
  return py::dtype(names, formats, offsets, sizeof(Report));
}

}  // namespace

Reports::Reports(Index count)
    : array(new_reports(count)), data(static_cast<Report*>(array.mutable_data())) {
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
  module.def("first_fields", first_fields);
  module.def("report_columns", report_columns);
  module.def("penalty_names", penalty_names);
  module.def("unsolved_reports", [](Index count) {
    const Reports reports(count);
    std::fill_n(reports.data, count, Report{.doubt = Doubt::unsolvable});
    return reports.array;
  });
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
      .value("unsolvable", Doubt::unsolvable)
      .value("angles", Doubt::angles)
      .value("direction", Doubt::direction)
      .value("boundary", Doubt::boundary)
      .finalize();
  py::native_enum<Alternative>(module, "Alternative", "enum.IntEnum")
      .value("none", Alternative::none)
      .value("doubled_angles", Alternative::doubled_angles)
      .value("halved_angles", Alternative::halved_angles)
      .value("negated_angles", Alternative::negated_angles)
      .value("zero_boundary", Alternative::zero_boundary)
      .value("periodic_boundary", Alternative::periodic_boundary)
      .value("reflect_boundary", Alternative::reflect_boundary)
      .value("nearest_boundary", Alternative::nearest_boundary)
      .finalize();
}

}  // namespace wellposed::bindings
