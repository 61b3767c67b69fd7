#include "core/evaluation/coverage.h"

#include <algorithm>

#include "absl/strings/str_format.h"

namespace surefoot::evaluation {

void Coverage::AddPair(uint64_t truth_index, Stamp stamp) {
  constexpr Stamp kLongestCoveredGap = std::chrono::seconds(2);
  const bool bridged = last_stamp_ && stamp - *last_stamp_ <= kLongestCoveredGap;
  covered_ += bridged ? truth_index - last_index_ : 1;
  last_index_ = truth_index;
  last_stamp_ = stamp;
}

void Coverage::Report(uint64_t true_poses, Scores& scores) const {
  scores.coverage =
      covered_ >= true_poses ? 1 : static_cast<double>(covered_) / static_cast<double>(true_poses);
  if (scores.coverage >= Scores::kEnoughCoverage) return;
  scores.notes.insert(
      scores.notes.begin(),
      absl::StrFormat("Warning: the estimate covers only %.0f%% of the truth. Errors grow with the "
                      "distance, so do not compare these with those of a whole run.",
                      100 * scores.coverage));
}

}  // namespace surefoot::evaluation
