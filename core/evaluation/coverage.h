#pragma once

#include <cstdint>
#include <optional>

#include "core/base/archive.h"
#include "core/evaluation/scores.h"

namespace surefoot::evaluation {

// Counts the true poses that an estimate covers: those that are paired with an estimated pose, and
// those between two pairs that are at most 2 s apart. So a slow output still covers a fast truth,
// and a run that died, began late or had a long gap does not.
class Coverage {
 public:
  // Pairs must come in order. `truth_index` counts the true poses from 0.
  void AddPair(uint64_t truth_index, Stamp stamp);

  // Sets the share in `scores`, with a warning among its notes if that is small.
  void Report(uint64_t true_poses, Scores& scores) const;

  void Serialize(base::Archive archive) {
    archive.Lasting("covered", covered_);
    archive.Lasting("last_index", last_index_);
    archive.Lasting("last_stamp", last_stamp_);
  }

 private:
  uint64_t covered_ = 0;
  uint64_t last_index_ = 0;
  std::optional<Stamp> last_stamp_;
};

}  // namespace surefoot::evaluation
