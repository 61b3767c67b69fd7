#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/stamp.h"
#include "surefoot/v1/measurements.pb.h"

namespace surefoot::logs {

// Measurements in the order of their recording, read one at a time.
class Source {
 public:
  virtual ~Source() = default;

  // Overwrites `measurement`. Returns false at the end.
  virtual absl::StatusOr<bool> Next(v1::Measurement& measurement) = 0;

  // From 0 to 1.
  virtual double progress() const = 0;
};

struct TimedSource {
  std::unique_ptr<Source> source;
  Stamp offset{};  // The session adds this to its stamps.
};

// Interleaves sources by stamp; of equal stamps, the earlier source's goes first. A wild stamp
// holds nothing up, and a source whose clock steps back runs on beside the others, with its stamps
// as they are. One that starts hours away from the last source is on another clock, and is run
// beside it, as it would be on the robot.
std::unique_ptr<Source> Merge(std::vector<TimedSource> sources);

}  // namespace surefoot::logs
