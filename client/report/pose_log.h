#pragma once

#include "client/replay/observer.h"
#include "client/report/accuracy.h"
#include "files/spool.h"

namespace surefoot::report {

// Keeps all of a replay's poses and true poses, on the disk, until it is known how they align.
class PoseLog : public replay::ReplayObserver {
 public:
  void Begin(logs::Log& /*log*/) override {}
  void Sent(const v1::Measurement& measurement) override;
  void Received(const v1::StreamResponse& /*response*/) override {}
  void Row(const replay::StateRow& row) override;
  void Scan(const Pose& /*world_from_body*/, const std::string& /*points*/) override {}

  // Valid until the next call. Without scores there is no truth in it.
  absl::StatusOr<Comparison> Compare(const std::optional<evaluation::Scores>& scores);

 protected:
  // A log that starts over is shown up to there, as it is scored.
  bool Follows(const replay::StateRow& row) const { return row.stamp > last_row_; }

 private:
  files::Spool<StampedPose> estimate_;
  files::Spool<Deviations> deviations_;
  Stamp last_row_ = Stamp::min();
  absl::Status rows_kept_;

  files::Spool<StampedPose> truth_;
  Stamp last_truth_ = Stamp::min();
  absl::Status truth_kept_;
};

}  // namespace surefoot::report
