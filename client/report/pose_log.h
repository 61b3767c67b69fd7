#pragma once

#include "client/replay/observer.h"
#include "client/report/accuracy.h"
#include "files/spool.h"

namespace surefoot::report {

// Keeps all of a replay's poses and true poses, on the disk, until it is known how they align.
class PoseLog : public ReplayObserver {
 public:
  void Begin(Log& /*log*/) override {}
  void Sent(const v1::Measurement& measurement) override;
  void Received(const v1::StreamResponse& /*response*/) override {}
  void Row(const StateRow& row) override;
  void Scan(const Pose& /*world_from_body*/, const std::string& /*points*/) override {}

  // Valid until the next call. Without scores there is no truth in it.
  absl::StatusOr<Comparison> Compare(const std::optional<Scores>& scores);

 protected:
  // A log that starts over is shown up to there, as it is scored.
  bool Follows(const StateRow& row) const { return row.stamp > last_row_; }

 private:
  Spool<StampedPose> estimate_;
  Spool<Deviations> deviations_;
  Stamp last_row_ = Stamp::min();
  absl::Status rows_kept_;

  Spool<StampedPose> truth_;
  Stamp last_truth_ = Stamp::min();
  absl::Status truth_kept_;
};

}  // namespace surefoot::report
