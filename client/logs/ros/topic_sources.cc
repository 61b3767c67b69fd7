#include "client/logs/ros/topic_sources.h"

#include <algorithm>
#include <limits>

#include "client/library/measurements.h"
#include "client/logs/ros/definition.h"
#include "client/logs/ros/messages.h"

namespace surefoot::ros {
namespace {

// Reads on until `use` takes a message.
class Reader {
 public:
  Reader(Bag::Cursor cursor, logs::Warn warn)
      : cursor_(std::move(cursor)), warn_(std::move(warn)) {}

  template <typename Use>
  absl::StatusOr<bool> Next(Use use) {
    for (files::RawMessage raw;;) {
      SUREFOOT_ASSIGN_OR_RETURN(const bool more, cursor_.Next(raw));
      try {
        if (more && raw.channel != checked_) CheckDefinition(*raw.channel);
        checked_ = raw.channel;
        if (!more || use(raw)) return more;
      } catch (const std::exception& error) {
        if (!std::exchange(warned_, true))
          warn_(absl::StrCat(cursor_.Where(), ": ", error.what(), ". Such messages are left out."));
      }
    }
  }

  double progress() const { return cursor_.progress(); }

 private:
  Bag::Cursor cursor_;
  logs::Warn warn_;
  const files::Channel* checked_ = nullptr;
  bool warned_ = false;
};

class Measurements final : public logs::Source {
 public:
  Measurements(Reader reader, Decoder decode)
      : reader_(std::move(reader)), decode_(std::move(decode)) {}

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    return reader_.Next([&](const files::RawMessage& raw) { return decode_(raw, measurement); });
  }

  double progress() const override { return reader_.progress(); }

 private:
  Reader reader_;
  TopicDecoder decode_;
};

class Poses final : public logs::PoseSource {
 public:
  explicit Poses(Reader reader) : reader_(std::move(reader)) {}

  absl::StatusOr<bool> Next(StampedPose& pose) override {
    return reader_.Next([&](const files::RawMessage& raw) {
      pose = DecodePose(raw);
      return pose.pose.position.norm() < 1e15 && pose.pose.rotation.allFinite();
    });
  }

 private:
  Reader reader_;
};

class Forces final : public logs::Source {
 public:
  explicit Forces(std::vector<std::unique_ptr<logs::Source>> feet)
      : feet_(std::move(feet)), next_(feet_.size()) {}

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    // The sample is at the latest of the feet's next stamps; a foot that is faster skips ahead.
    int64_t stamp_ns = std::numeric_limits<int64_t>::min();
    std::vector<double> forces;
    for (size_t i = 0; i < feet_.size(); ++i) {
      SUREFOOT_ASSIGN_OR_RETURN(const bool more, feet_[i]->Next(next_[i]));
      if (!more) return false;
      stamp_ns = std::max(stamp_ns, next_[i].stamp_ns());
    }
    for (size_t i = 0; i < feet_.size(); ++i) {
      while (next_[i].stamp_ns() < stamp_ns - kSameMomentNs) {
        SUREFOOT_ASSIGN_OR_RETURN(const bool more, feet_[i]->Next(next_[i]));
        if (!more) return false;
      }
      forces.push_back(next_[i].foot_forces().force(0));
    }
    measurement = FootForcesMeasurement(stamp_ns, forces);
    return true;
  }

  double progress() const override { return feet_.front()->progress(); }

 private:
  static constexpr int64_t kSameMomentNs = 5'000'000;

  std::vector<std::unique_ptr<logs::Source>> feet_;
  std::vector<v1::Measurement> next_;
};

}  // namespace

std::unique_ptr<logs::Source> TopicSource(Bag::Cursor cursor, Decoder decode, logs::Warn warn) {
  return std::make_unique<Measurements>(Reader(std::move(cursor), std::move(warn)),
                                        std::move(decode));
}

std::unique_ptr<logs::PoseSource> PoseTopicSource(Bag::Cursor cursor, logs::Warn warn) {
  return std::make_unique<Poses>(Reader(std::move(cursor), std::move(warn)));
}

std::unique_ptr<logs::Source> JoinForces(std::vector<std::unique_ptr<logs::Source>> feet) {
  return std::make_unique<Forces>(std::move(feet));
}

}  // namespace surefoot::ros
