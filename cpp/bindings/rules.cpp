// Rules, which Python makes from their names and the names of their options.
#include "choice/rules.hpp"

#include "bindings.hpp"

namespace wellposed::bindings {
namespace {

struct AnyRule {
  Rule held;
};

py::handle native_attribute;  // lives as long as the process

/// An option that is absent keeps its default.
template <class R>
void set_options(R& rule, const py::dict& options) {
  std::size_t taken = 0;
  [[maybe_unused]] const auto take = [&]<class Value>(const char* name, Value& value) {
    if (!options.contains(name)) return;
    value = options[name].template cast<Value>();
    ++taken;
  };
  if constexpr (requires { rule.gamma; }) take("gamma", rule.gamma);
  if constexpr (requires { rule.norm; }) take("norm", rule.norm);
  if constexpr (requires { rule.tau; }) take("tau", rule.tau);
  if constexpr (requires { rule.within_limits; }) take("within_limits", rule.within_limits);
  require(taken == options.size(), "the rule has an option that is not bound");
}

AnyRule rule_named(std::string_view name, const py::dict& options) {
  for (Rule& rule : detail::all_rules()) {
    if (detail::traits_of(rule).name != name) continue;
    std::visit([&](auto& kind) { set_options(kind, options); }, rule);
    return {rule};
  }
  detail::reject("unknown rule ", name);
}

}  // namespace

Parameter parameter(py::handle choice) {
  if (PyFloat_Check(choice.ptr()) || py::isinstance<py::array>(choice)) return per_column(choice);
  return choice.attr(native_attribute).cast<const AnyRule&>().held;
}

void bind_rules(py::module_& module) {
  native_attribute = PyUnicode_InternFromString("_native");
  const auto needs = [](bool detail::Needs::* need) {
    return [need](const AnyRule& rule) { return detail::traits_of(rule.held).needs.*need; };
  };
  py::class_<AnyRule>(module, "Rule", py::module_local())
      .def(py::init(&rule_named))
      .def_property_readonly("needs_residual", needs(&detail::Needs::residual))
      .def_property_readonly("needs_filter_factors", needs(&detail::Needs::filter_factors));
}

}  // namespace wellposed::bindings
