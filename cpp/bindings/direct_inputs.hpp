// The arguments that the filters share, on a factorization or in a basis.
#pragma once

#include "bindings.hpp"
#include "solve/direct/filtering.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::bindings {

struct AnyFactorization {
  std::variant<Factorization<double>, Factorization<Complex>> held;

  /// Calls f(Tag<T>, the factorization).
  template <class F>
  auto visit(const F& f) const {
    return std::visit([&]<class T>(const Factorization<T>& a) { return f(Tag<T>{}, a); }, held);
  }
};

/// For the name of a direct method, and its parameter or its factors.
inline detail::FilterChoice filter_named(std::string_view name, py::handle choice) {
  using detail::Filter;
  if (name == "tikhonov") return {Filter::tikhonov, parameter(choice)};
  if (name == "before_constraints")
    return {.parameter = parameter(choice), .precedes_constraints = true};
  if (name == "tsvd") return {Filter::truncated, parameter(choice)};
  if (name == "dsvd") return {Filter::damped, parameter(choice)};
  if (name == "lsqi") return {.parameter = parameter(choice), .is_norm_bound = true};
  require(name == "filtered", "unknown filter ", name);
  return {.factors = span<double>(choice)};
}

/// The Python objects must outlive it.
template <class T>
struct DirectInputs {
  DirectInputs(const py::array& data, py::handle prior, py::handle noise_std, Index missing,
               const py::tuple& shape)
      : b(view<T>(data)),
        layout(image_layout(shape)),
        options{view<T>(prior), per_column(noise_std), missing, layout} {}

  MatrixView<T> b;
  std::vector<Index> layout;
  DirectOptions<T> options;
};

}  // namespace wellposed::bindings
