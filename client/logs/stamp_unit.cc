#include "client/logs/stamp_unit.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "absl/strings/str_format.h"

namespace surefoot::logs {
namespace {

// Fewer rows say little about a rate.
constexpr size_t kRowsForARate = 10;

std::optional<int> UnitOfWord(std::string_view word) {
  static const std::map<std::string_view, int> kPrefixes = {{"", 9},      {"m", 6}, {"milli", 6},
                                                            {"u", 3},     {"µ", 3}, {"μ", 3},
                                                            {"micro", 3}, {"n", 0}, {"nano", 0}};
  for (const std::string_view ending : {"seconds", "second", "secs", "sec", "s"}) {
    if (!word.ends_with(ending)) continue;
    word.remove_suffix(ending.size());
    const auto found = kPrefixes.find(word);
    return found == kPrefixes.end() ? std::nullopt : std::optional(found->second);
  }
  return std::nullopt;
}

// `rostopic echo -p` gives the time of recording first, and the sensor's own stamp later.
constexpr std::array<std::string_view, 5> kStampNames = {"fieldheaderstamp", "t", "time",
                                                         "timestamp", "stamp"};

std::optional<int> UnitAfterStampName(const std::string& key) {
  for (const std::string_view name : kStampNames) {
    // "ts" and "times" are no more than stamps.
    if (!key.starts_with(name) || key.size() < name.size() + 2) continue;
    if (const std::optional<int> unit = UnitOfWord(key.substr(name.size()))) return unit;
  }
  return std::nullopt;
}

bool IsUnixTime(double value, int exponent) {
  const double seconds = value * std::pow(10., exponent - kSeconds);
  return seconds > 9e8 && seconds < 4.6e9;
}

}  // namespace

std::optional<int> FindStampColumn(const std::vector<ColumnName>& columns) {
  for (const std::string_view name : kStampNames) {
    const auto found = std::ranges::find(columns, name, &ColumnName::key);
    if (found != columns.end()) return static_cast<int>(found - columns.begin());
  }
  const auto found = std::ranges::find_if(columns, [](const ColumnName& column) {
    return UnitAfterStampName(column.key) || column.key == "ts" || column.key == "times";
  });
  return found == columns.end() ? std::nullopt
                                : std::optional(static_cast<int>(found - columns.begin()));
}

std::optional<int> UnitByName(const ColumnName& column) {
  const std::optional<int> unit = UnitOfWord(column.unit);
  return unit ? unit : UnitAfterStampName(column.key);
}

StampUnit UnitByValues(std::vector<double> stamps, const StampHint& hint) {
  if (stamps.empty()) return {};
  std::ranges::sort(stamps);
  stamps.erase(std::unique(stamps.begin(), stamps.end()), stamps.end());
  const double size = std::abs(stamps[stamps.size() / 2]);
  // Between the quartiles, so that neither a wild stamp nor a burst decides.
  const size_t quarter = stamps.size() / 4;
  const size_t steps = stamps.size() - 1 - 2 * quarter;
  const double step =
      steps == 0 ? 0 : (stamps[quarter + steps] - stamps[quarter]) / static_cast<double>(steps);
  const auto seconds_apart = [&](int exponent) {
    return step * std::pow(10., exponent - kSeconds);
  };
  const double longest_s =
      stamps.size() < kRowsForARate || hint.exponent == kSeconds ? 100 : hint.longest_step_s;
  constexpr double kShortestS = 1e-4;
  if (size > 1e17) return {0};
  const auto plausible = [&](int exponent) {
    return step == 0 || (seconds_apart(exponent) >= kShortestS && seconds_apart(exponent) < 100);
  };
  for (const int exponent : {kSeconds, 6, 3}) {
    if (IsUnixTime(size, exponent) && plausible(exponent) &&
        (exponent == kSeconds || seconds_apart(exponent) < std::max(longest_s / 20, 1.5)))
      return {exponent};
  }
  int exponent = kSeconds;
  if (hint.exponent.value_or(kSeconds) != kSeconds && plausible(*hint.exponent)) {
    exponent = *hint.exponent;
  } else if (size > 1e10 || step >= longest_s) {
    const double usual_s = std::min(hint.longest_step_s, 1.5);
    for (exponent = 6; exponent > 0 && (step == 0 || seconds_apart(exponent) >= usual_s);)
      exponent -= 3;
  }
  // Nothing is a day between samples, so nanoseconds are the last resort and in no doubt.
  if (exponent == 0 ||
      (exponent == kSeconds && (step < 1.9 || hint.exponent || stamps.size() < kRowsForARate)))
    return {exponent};
  const std::array<const char*, 4> names = {"", "microseconds", "milliseconds", "seconds"};
  return {
      exponent,
      absl::StrFormat("the stamps' unit is not named. They were taken for %s, which makes %.4g Hz. "
                      "If that is wrong, name it in a header, as 't [s]', 't [ms]' or 't [us]'.",
                      names[exponent / 3], 1 / seconds_apart(exponent))};
}

}  // namespace surefoot::logs
