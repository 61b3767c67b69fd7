#include "client/logs/numbers.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/time/time.h"

namespace surefoot::logs {
namespace {

constexpr std::array<int64_t, 10> kPowersOfTen = {
    1, 10, 100, 1'000, 10'000, 100'000, 1'000'000, 10'000'000, 100'000'000, 1'000'000'000};

template <typename T>
std::optional<T> ParseAll(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value)
                                                                  : std::nullopt;
}

// For [-]digits.digits, which is nearly every cell, or else NaN. Both integers are exact as
// doubles, so their quotient is rounded correctly.
double ParseShortDecimal(std::string_view text) {
  const bool negative = text.starts_with('-');
  const char* next = text.data() + (negative ? 1 : 0);
  const char* const end = text.data() + text.size();
  uint64_t digits = 0;
  const auto read = [&] {
    const char* const first = next;
    for (; next != end && *next >= '0' && *next <= '9'; ++next)
      digits = 10 * digits + (*next - '0');
    return next - first;
  };
  const ptrdiff_t whole = read();
  if (next != end && *next == '.') ++next;
  const ptrdiff_t decimals = read();
  if (next != end || whole == 0 || decimals >= std::ssize(kPowersOfTen) ||
      whole + decimals > std::numeric_limits<double>::digits10)
    return std::numeric_limits<double>::quiet_NaN();
  return (negative ? -1. : 1.) * static_cast<double>(static_cast<int64_t>(digits)) /
         static_cast<double>(kPowersOfTen[decimals]);
}

// Appends scaled / 10^decimals.
void AppendScaled(int64_t scaled, int decimals, std::string& text) {
  std::array<char, 32> digits{};
  char* first = digits.end();
  uint64_t rest = scaled < 0 ? 0 - static_cast<uint64_t>(scaled) : scaled;
  for (int place = 0; rest > 0 || place <= decimals; ++place, rest /= 10) {
    if (place == decimals && place > 0) *--first = '.';
    *--first = static_cast<char>('0' + rest % 10);
  }
  if (scaled < 0) *--first = '-';
  text.append(first, digits.end());
}

}  // namespace

std::optional<double> ParseNumber(std::string_view text) {
  if (const double value = ParseShortDecimal(text); !std::isnan(value)) return value;
  if (const std::optional<double> value = ParseAll<double>(text)) return value;
  // Spreadsheets and word processors write the minus sign U+2212.
  return ParseAll<double>(absl::StrReplaceAll(std::string(text), {{",", "."}, {"\u2212", "-"}}));
}

std::optional<Stamp> ParseStamp(std::string_view text, int unit_exponent) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  const auto e =
      std::ranges::find_if(text, [](char c) { return c == 'e' || c == 'E'; }) - text.begin();
  const std::optional<int> exponent = e == std::ssize(text) ? 0 : ParseAll<int>(text.substr(e + 1));
  if (!exponent || *exponent > 100 || *exponent < -100) return std::nullopt;
  text = text.substr(0, e);
  const auto point =
      std::ranges::find_if(text, [](char c) { return c == '.' || c == ','; }) - text.begin();
  if (std::ssize(text) == (point < e ? 1 : 0)) return std::nullopt;

  // The digits down to nanoseconds are kept, and the next one rounds.
  int64_t wanted = point + *exponent + unit_exponent;
  int64_t nanoseconds = 0;
  for (int64_t i = 0; i < std::ssize(text) || wanted > 0; ++i) {
    if (i == point) continue;
    const char digit = i < std::ssize(text) ? text[i] : '0';
    if (!absl::ascii_isdigit(digit) || (wanted > 0 && nanoseconds > kMaxStamp.count() / 10))
      return std::nullopt;
    if (wanted > 0) nanoseconds = 10 * nanoseconds + (digit - '0');
    if (wanted-- == 0 && digit >= '5') ++nanoseconds;
  }
  return Stamp(negative ? -nanoseconds : nanoseconds);
}

std::optional<Stamp> ParseDateTime(std::string_view text) {
  const std::string normal =
      absl::StrReplaceAll(std::string(text), {{" UTC", "Z"}, {",", "."}, {"T", " "}});
  for (const char* format : {"%Y-%m-%d %H:%M:%E*S%Ez", "%Y-%m-%d %H:%M:%E*S"}) {
    absl::Time time;
    if (!absl::ParseTime(format, normal, &time, nullptr)) continue;
    const Stamp stamp(absl::ToUnixNanos(time));
    if (stamp < kMaxStamp && stamp > -kMaxStamp) return stamp;
  }
  return std::nullopt;
}

void AppendStamp(Stamp stamp, std::string& text) { AppendScaled(stamp.count(), 9, text); }

void AppendNumber(double value, int decimals, std::string& text) {
  const double scaled = value * static_cast<double>(kPowersOfTen[decimals]);
  if (std::abs(scaled) < 1e18) return AppendScaled(std::llrint(scaled), decimals, text);
  std::array<char, 32> digits{};
  text.append(digits.begin(), std::to_chars(digits.begin(), digits.end(), value).ptr);
}

}  // namespace surefoot::logs
