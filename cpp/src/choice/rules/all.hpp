// The definition of every rule that wellposed/core/rules.hpp declares.
#pragma once

#include "choice/rules/auto.hpp"
#include "choice/rules/cross_validation.hpp"
#include "choice/rules/discrepancy.hpp"
#include "choice/rules/lcurve.hpp"
#include "choice/rules/ncp.hpp"
#include "choice/rules/quasi_optimality.hpp"
#include "choice/rules/upre.hpp"
