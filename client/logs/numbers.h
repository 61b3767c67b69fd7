// Numbers and stamps as text. None of this depends on the locale.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/stamp.h"

namespace surefoot::logs {

// With a decimal point or comma. "nan" and "inf" are numbers.
std::optional<double> ParseNumber(std::string_view text);

// A decimal number of units, exact to the nanosecond. A unit is 10^`unit_exponent` ns.
std::optional<Stamp> ParseStamp(std::string_view text, int unit_exponent = 9);

// ISO 8601, such as 2026-03-01T12:00:00.25Z. Without a zone it is UTC.
std::optional<Stamp> ParseDateTime(std::string_view text);

// Seconds with nine decimals.
void AppendStamp(Stamp stamp, std::string& text);

// With `decimals` digits after the point, up to nine.
void AppendNumber(double value, int decimals, std::string& text);

}  // namespace surefoot::logs
