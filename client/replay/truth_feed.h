#pragma once

#include <optional>

#include "client/logs/log.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot::replay {

// Slips a log's true poses in among its measurements, without changing their order.
class TruthFeed {
 public:
  // Takes the log's truth. A file that turns out to be bad is warned of, and not scored.
  TruthFeed(logs::Log& log, logs::Warn warn);

  // Adds to `batch` the poses that are due once `measurement` has been sent.
  void After(const v1::Measurement& measurement, v1::StreamRequest& batch);

  // Adds those that may still find a partner, and the last, for an error to name.
  void End(v1::StreamRequest& batch);

  bool usable() const { return source_ != nullptr; }

 private:
  void Read();
  void SendUpTo(Stamp stamp, v1::StreamRequest& batch);

  std::unique_ptr<logs::PoseSource> source_;
  const logs::Warn warn_;
  const bool by_imu_;
  std::optional<StampedPose> next_;
  std::optional<Stamp> last_heard_;
  Stamp reached_ = Stamp::min();
};

}  // namespace surefoot::replay
