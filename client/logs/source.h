#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "surefoot/v1/measurements.pb.h"

namespace surefoot {

// Measurements in the order of their recording, read one at a time.
class Source {
 public:
  virtual ~Source() = default;

  // Overwrites `measurement`. Returns false at the end.
  virtual absl::StatusOr<bool> Next(v1::Measurement& measurement) = 0;

  // From 0 to 1.
  virtual double progress() const = 0;
};

// Interleaves sources by stamp; of equal stamps, the earlier source's goes first. A wild stamp
// holds nothing up, and sources that all start over stay together.
std::unique_ptr<Source> Merge(std::vector<std::unique_ptr<Source>> sources);

}  // namespace surefoot
