#include <chrono>

#include "bindings.hpp"
#include "core/instruction_set.hpp"
#include "core/reductions.hpp"
#include "core/threads.hpp"
#include "linalg/lapack.hpp"

namespace wellposed::bindings {

namespace {

bool is_packed(const py::array& a) {
  return (a.flags() & (py::array::c_style | py::array::f_style)) != 0 &&
         (a.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_) != 0 &&
         (holds<double>(a) || holds<float>(a) || holds<Complex>(a));
}

bool has_finite_entries(const py::array& a) {
  return with_scalar(a, [&]<class T>(Tag<T>) {
    const auto check = [data = static_cast<const T*>(a.data()), size = a.size()] {
      return detail::all_finite(data, size);
    };
    constexpr Index brief = 100'000;  // entries that take less time than handing over the GIL
    return a.size() < brief ? check() : unlocked(check);
  });
}

}  // namespace

void check_signals() {
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point next;
  if (Clock::now() < next) return;
  const WithGil gil;
  next = Clock::now() + std::chrono::milliseconds(100);
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

PerColumn per_column(py::handle values) {
  if (values.is_none()) return unknown;
  if (PyFloat_Check(values.ptr())) return PyFloat_AS_DOUBLE(values.ptr());
  return span<double>(values);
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
    const WithGil gil;
    function();
  };
}

void bind_core(py::module_& module) {
  py::module_::import("atexit").attr("register")(py::cpp_function(note_exit));

  module.def("load_lapack", [](const py::dict& capsules) {
    detail::load_lapack(
        [&](const char* name) { return capsules[name].cast<py::capsule>().get_pointer(); });
  });

  const py::tuple both_kinds =
      py::make_tuple(py::handle(PyExc_MemoryError), py::handle(PyExc_ValueError));
  py::register_local_exception<detail::TooLarge>(module, "TooLarge", both_kinds);
  module.def("require_memory", detail::require_memory);
  module.def("memory_capacity", detail::memory_capacity);

  constexpr const char* instruction_sets[] = {"baseline", "avx2", "avx512"};
  module.attr("variant") = instruction_sets[static_cast<int>(detail::instruction_set)];
  module.def("max_threads", detail::max_threads);
  module.def("set_threads", detail::set_threads);
  module.def("note_fork", detail::note_fork);

  module.def("all_finite", [](const py::array& a) {
    require(is_packed(a), "expected a packed array of a working type");
    return has_finite_entries(a);
  });
  // For a short array, the same checks in Python take longer than a solve.
  module.def("is_ready", [](py::handle value) {
    if (Py_TYPE(value.ptr()) != py::detail::npy_api::get().PyArray_Type_) return false;
    const auto a = py::reinterpret_borrow<py::array>(value);
    return a.size() > 0 && is_packed(a) && has_finite_entries(a);
  });
}

}  // namespace wellposed::bindings
