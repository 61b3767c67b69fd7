#include "client/logs/source.h"

#include <algorithm>
#include <optional>

#include "client/logs/table.h"
#include "core/timing/echoes.h"

namespace surefoot::logs {
namespace {

constexpr int64_t kJumpNs = 1'000'000'000;
// A sensor that is sent this much early does no harm. An IMU would leave the others behind.
constexpr int64_t kHarmlessNs = 400'000'000;
constexpr int64_t kJitterNs = 40'000'000;
constexpr int kImuStepsToBeSure = 5;

constexpr int64_t kOtherClockNs = 10'000 * kJumpNs;

int64_t Sum(int64_t a, int64_t b) {
  const auto bounded = [](int64_t x) {
    return std::clamp(x, -kMaxStamp.count(), kMaxStamp.count());
  };
  return bounded(bounded(a) + bounded(b));
}

// A source, read two measurements ahead so that a wild stamp can be told from a jump.
class Lane {
 public:
  explicit Lane(TimedSource timed)
      : source_(std::move(timed.source)), offset_(timed.offset.count()) {}

  void RunBeside(const Lane& other) {
    if (!stamp_ || !other.stamp_) return;
    const int64_t apart = other.order() - order();
    if (std::abs(apart) > kOtherClockNs) offset_ = Sum(offset_, apart);
  }

  absl::Status Start(std::vector<int64_t>& steps) {
    steps_ = &steps;
    SUREFOOT_ASSIGN_OR_RETURN(has_second_, source_->Next(second_));
    return Shift();
  }

  absl::Status Take(v1::Measurement& measurement) {
    measurement.Swap(&first_);
    return Shift();
  }

  bool done() const { return !has_first_; }
  double progress() const { return done() ? 1 : source_->progress(); }

  int64_t order() const { return stamp_ ? Sum(*stamp_, offset_) : kNoStamp.count(); }

 private:
  absl::Status Shift() {
    first_.Swap(&second_);
    has_first_ = has_second_;
    if (!has_first_) return absl::OkStatus();
    SUREFOOT_ASSIGN_OR_RETURN(has_second_, source_->Next(second_));
    const int64_t stamp = first_.stamp_ns();
    if (stamp == kNoStamp.count()) return absl::OkStatus();
    const int64_t next =
        has_second_ && second_.stamp_ns() != kNoStamp.count() ? second_.stamp_ns() : stamp;
    const int64_t interval = interval_;
    if (stamp_ && stamp > *stamp_ && next > stamp)
      interval_ = std::min(Sum(stamp, -*stamp_), Sum(next, -stamp));
    if (StepsBack(stamp, next)) {
      RunOn(Sum(Sum(*stamp_, -stamp), std::min(interval, kJumpNs) * std::max(behind_, 1)));
      stamp_ = stamp;
      behind_ = 0;
    } else if (stamp_ <= next) {
      stamp_ = std::max(stamp_.value_or(next < stamp ? next : stamp), std::min(stamp, next));
    } else {
      stamp_ = std::max(*stamp_, stamp);
    }
    return absl::OkStatus();
  }

  bool StepsBack(int64_t stamp, int64_t next) {
    if (first_.has_imu()) {
      const double print =
          first_.imu().angular_velocity().x() + first_.imu().linear_acceleration().z();
      behind_ = Sum(stamp, behind_ > 0 ? 0 : kJitterNs) < stamp_ && next > stamp &&
                        !echoes_.Has(Stamp(stamp), print)
                    ? behind_ + 1
                    : 0;
      if (stamp_ < stamp && stamp < next) echoes_.Add(Stamp(stamp), print);
      if (behind_ == kImuStepsToBeSure) return true;
    }
    return stamp_ &&
           std::max(stamp, next) < Sum(*stamp_, first_.has_imu() ? -kJumpNs : -kHarmlessNs);
  }

  // Lanes whose clocks step together take the same step, and so stay together.
  void RunOn(int64_t step) {
    const auto same = std::find_if(
        steps_->begin() + steps_seen_, steps_->end(),
        [&](int64_t other) { return std::abs(Sum(other, -step)) < std::min(kJumpNs, step / 2); });
    const bool known = same != steps_->end();
    steps_seen_ = known ? same - steps_->begin() + 1 : std::ssize(*steps_) + 1;
    offset_ = Sum(offset_, known ? *same : steps_->emplace_back(step));
  }

  std::unique_ptr<Source> source_;
  int64_t offset_;
  v1::Measurement first_;
  v1::Measurement second_;
  bool has_first_ = false;
  bool has_second_ = false;
  std::vector<int64_t>* steps_ = nullptr;  // That any lane has taken.
  ptrdiff_t steps_seen_ = 0;
  int64_t interval_ = 0;
  int behind_ = 0;
  timing::Echoes echoes_;
  std::optional<int64_t> stamp_;
};

class Merged final : public Source {
 public:
  explicit Merged(std::vector<TimedSource> sources) {
    for (auto& source : sources) lanes_.emplace_back(std::move(source));
  }

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    if (!std::exchange(started_, true)) {
      for (Lane& lane : lanes_) SUREFOOT_RETURN_IF_ERROR(lane.Start(steps_));
      for (Lane& lane : lanes_) lane.RunBeside(lanes_.back());
    }
    Lane* earliest = nullptr;
    for (Lane& lane : lanes_) {
      if (!lane.done() && (earliest == nullptr || lane.order() < earliest->order()))
        earliest = &lane;
    }
    if (earliest == nullptr) return false;
    SUREFOOT_RETURN_IF_ERROR(earliest->Take(measurement));
    return true;
  }

  double progress() const override {
    double least = 1;
    for (const Lane& lane : lanes_) least = std::min(least, lane.progress());
    return least;
  }

 private:
  std::vector<Lane> lanes_;
  std::vector<int64_t> steps_;
  bool started_ = false;
};

}  // namespace

std::unique_ptr<Source> Merge(std::vector<TimedSource> sources) {
  return std::make_unique<Merged>(std::move(sources));
}

}  // namespace surefoot::logs
