// Reports and histories, which Python reads by the names of their fields.
#include <cmath>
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
#define WELLPOSED_PASSED_FIELDS(X) \
  X(noise_coloured) X(fitted_count) X(equivalent_noise) X(fits_smoothed_noise)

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

/// A new vector, to be filled from the front.
template <class T>
struct Field {
  explicit Field(Index count, py::dtype type = py::dtype::of<T>())
      : array(new_array(std::move(type), {count})), next(static_cast<T*>(array.mutable_data())) {}

  void append(T value) { *next++ = value; }

  py::array array;
  T* next;
};

/// The same for the words that stand for the values of an enumeration.
struct WordField : Field<PyObject*> {
  WordField(Index count, py::tuple all) : Field(count, py::dtype("O")), words(std::move(all)) {}

  template <class Enum>
  void append(Enum value) {
    const auto place = static_cast<Py_ssize_t>(value);
    require(0 <= place && place < PyTuple_GET_SIZE(words.ptr()), "expected a valid report");
    Field::append(Py_NewRef(PyTuple_GET_ITEM(words.ptr(), place)));
  }

  py::tuple words;
};

/// The fields of a batch's Solution from `lam` on, in one pass over the records. They are followed
/// by the doubtful columns, and by how many have a λ, a k, a residual, a noise level, and the
/// default rule's parameter.
py::tuple batch_fields(const py::array& array, const py::tuple& stops, const py::tuple& doubts) {
  const std::span<const Report> reports = reports_in(array);
  const Index count = std::ssize(reports);
  Field<double> lam(count), residual_norm(count), solution_norm(count), noise_std(count);
  Field<Index> k(count);
  Field<bool> noise_estimated(count), reliable(count);
  WordField stop(count, stops), doubt(count, doubts);
  std::vector<Index> doubtful;
  Index with_lam = 0, with_k = 0, with_residual = 0, with_noise = 0, by_default = 0;
  for (const Report& report : reports) {
    lam.append(report.lam);
    k.append(report.k);
    residual_norm.append(report.residual_norm);
    solution_norm.append(report.solution_norm);
    noise_std.append(report.noise_std);
    noise_estimated.append(report.noise_estimated);
    reliable.append(report.reliable());
    stop.append(report.stop);
    doubt.append(report.doubt);
    if (!report.reliable()) doubtful.push_back(&report - reports.data());
    with_lam += !std::isnan(report.lam);
    with_k += report.k >= 0;
    with_residual += !std::isnan(report.residual_norm);
    with_noise += !std::isnan(report.noise_std);
    by_default += report.used_default;
  }
  return py::make_tuple(
      py::make_tuple(lam.array, k.array, residual_norm.array, solution_norm.array, noise_std.array,
                     noise_estimated.array, reliable.array, stop.array, doubt.array),
      py::array_t<Index>(std::ssize(doubtful), doubtful.data()),
      py::make_tuple(with_lam, with_k, with_residual, with_noise, by_default));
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
  module.def("batch_fields", batch_fields);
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
