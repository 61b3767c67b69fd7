#include "client/logs/source.h"

#include <algorithm>
#include <optional>

#include "client/logs/table.h"

namespace surefoot {
namespace {

constexpr int64_t kJumpNs = 1'000'000'000;

constexpr int64_t kOtherClockNs = 10'000 * kJumpNs;

// A source, read two measurements ahead so that a wild stamp can be told from a jump.
class Lane {
 public:
  explicit Lane(TimedSource timed)
      : source_(std::move(timed.source)), offset_(timed.offset.count()) {}

  void RunBeside(const Lane& other) {
    if (!stamp_ || !other.stamp_) return;
    const int64_t apart = other.order().second - order().second;
    if (std::abs(apart) > kOtherClockNs) offset_ += apart;
  }

  absl::Status Start() {
    SUREFOOT_ASSIGN_OR_RETURN(has_second_, source_->Next(second_));
    return Shift();
  }

  absl::Status Take(v1::Measurement& measurement) {
    measurement.Swap(&first_);
    return Shift();
  }

  bool done() const { return !has_first_; }
  double progress() const { return done() ? 1 : source_->progress(); }

  // How often the clock has started over, then the stamp.
  std::pair<int, int64_t> order() const {
    return {laps_, stamp_ ? std::clamp(*stamp_ + offset_, -kMaxStamp.count(), kMaxStamp.count())
                          : kNoStamp.count()};
  }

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
    if (stamp_ && std::max(stamp, next) < *stamp_ - kJumpNs) {
      ++laps_;
      stamp_ = stamp;
    } else if (stamp_ <= next) {
      stamp_ = std::max(stamp_.value_or(next < stamp ? next : stamp), std::min(stamp, next));
    } else {
      stamp_ = std::max(*stamp_, stamp);
    }
    return absl::OkStatus();
  }

  std::unique_ptr<Source> source_;
  int64_t offset_;
  v1::Measurement first_;
  v1::Measurement second_;
  bool has_first_ = false;
  bool has_second_ = false;
  int laps_ = 0;
  std::optional<int64_t> stamp_;
};

class Merged final : public Source {
 public:
  explicit Merged(std::vector<TimedSource> sources) {
    for (auto& source : sources) lanes_.emplace_back(std::move(source));
  }

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    if (!std::exchange(started_, true)) {
      for (Lane& lane : lanes_) SUREFOOT_RETURN_IF_ERROR(lane.Start());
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
  bool started_ = false;
};

}  // namespace

std::unique_ptr<Source> Merge(std::vector<TimedSource> sources) {
  return std::make_unique<Merged>(std::move(sources));
}

}  // namespace surefoot
