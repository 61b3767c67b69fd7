#include "core/base/spelling.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/ascii.h"

namespace surefoot::base {
namespace {

size_t EditDistance(std::string_view a, std::string_view b) {
  constexpr size_t kMaxLength = 100;  // The cost is quadratic, and the names are users'.
  a = a.substr(0, kMaxLength);
  b = b.substr(0, kMaxLength);
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j <= b.size(); ++j) {
      const bool same = absl::ascii_tolower(letter) == absl::ascii_tolower(b[j - 1]);
      const size_t best = std::min({diagonal + (same ? 0 : 1), row[j] + 1, row[j - 1] + 1});
      diagonal = row[j];
      row[j] = best;
    }
  }
  return row.back();
}

}  // namespace

std::string DidYouMean(std::string_view name, const std::vector<std::string>& candidates) {
  if (candidates.empty()) return "";
  const std::string nearest = std::ranges::min(
      candidates, {}, [&](const std::string& candidate) { return EditDistance(name, candidate); });
  return " Did you mean '" + nearest + "'?";
}

}  // namespace surefoot::base
