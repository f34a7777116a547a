// The definition of every rule that wellposed/core/rules.hpp declares.
#pragma once

#include "spectral/rules/auto.hpp"
#include "spectral/rules/cross_validation.hpp"
#include "spectral/rules/discrepancy.hpp"
#include "spectral/rules/lcurve.hpp"
#include "spectral/rules/ncp.hpp"
#include "spectral/rules/quasi_optimality.hpp"
#include "spectral/rules/upre.hpp"
