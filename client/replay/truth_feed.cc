#include "client/replay/truth_feed.h"

#include "core/evaluation/running_score.h"
#include "proto/geometry.h"

namespace surefoot::replay {
namespace {

void Add(const StampedPose& pose, v1::StreamRequest& batch) {
  v1::Measurement& measurement = *batch.add_measurements();
  measurement.set_stamp_ns(pose.stamp.count());
  proto::ToProto(pose.pose, *measurement.mutable_truth());
}

}  // namespace

TruthFeed::TruthFeed(logs::Log& log, logs::Warn warn)
    : source_(std::move(log.truth)), warn_(std::move(warn)), by_imu_(log.sensors.imu) {
  if (source_ != nullptr) Read();
}

void TruthFeed::After(const v1::Measurement& measurement, v1::StreamRequest& batch) {
  const Stamp stamp(measurement.stamp_ns());
  if (!next_ || (by_imu_ && !measurement.has_imu()) || stamp < -kMaxStamp || stamp > kMaxStamp)
    return;
  // It takes two stamps to move on, so one wild stamp does not use the truth up.
  reached_ = std::min(stamp, std::exchange(last_heard_, stamp).value_or(-kMaxStamp));
  SendUpTo(reached_, batch);
}

void TruthFeed::End(v1::StreamRequest& batch) {
  SendUpTo(reached_ + evaluation::RunningScore::kMaxTimeDifference, batch);
  if (next_) Add(*next_, batch);
  std::optional<StampedPose> last;
  for (; next_; Read()) last = next_;
  if (last) Add(*last, batch);
}

void TruthFeed::SendUpTo(Stamp stamp, v1::StreamRequest& batch) {
  // Of a long stretch that no estimate covers, only the end can find a partner.
  constexpr int kMostAtOnce = 20'000;
  std::optional<StampedPose> passed;
  for (int count = 0; next_ && next_->stamp <= stamp; ++count, Read()) {
    if (count < kMostAtOnce) {
      Add(*next_, batch);
    } else {
      passed = next_;
    }
  }
  if (passed) Add(*passed, batch);
}

void TruthFeed::Read() {
  const absl::StatusOr<bool> more = source_->Next(next_.emplace());
  if (!more.value_or(false)) next_.reset();
  if (more.ok()) return;
  warn_(absl::StrCat("not scored: ", more.status().message()));
  source_.reset();
}

}  // namespace surefoot::replay
