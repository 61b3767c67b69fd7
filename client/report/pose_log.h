#pragma once

#include "client/replay/observer.h"
#include "client/replay/steady_time.h"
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

  void MadeMap(const SharedMap& /*map*/) override {}
  void RowWithHindsight(const replay::StateRow& /*row*/) override {}

  // Valid until the next call. Without scores there is no truth in it.
  absl::StatusOr<Comparison> Compare(const std::optional<evaluation::Scores>& scores);

 protected:
  // Of the last row. It goes on where the log's clock steps.
  Stamp steady_stamp() const { return steady_stamp_; }

 private:
  files::Spool<StampedPose> estimate_;
  files::Spool<Deviations> deviations_;
  replay::SteadyTime time_;
  Stamp steady_stamp_{};
  Stamp stepped_at_ = Stamp::max();  // The truth says nothing of what comes after.
  absl::Status rows_kept_;

  files::Spool<StampedPose> truth_;
  Stamp last_truth_ = Stamp::min();
  absl::Status truth_kept_;
};

}  // namespace surefoot::report
