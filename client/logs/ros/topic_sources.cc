#include "client/logs/ros/topic_sources.h"

#include <algorithm>
#include <limits>

#include "client/library/measurements.h"
#include "client/logs/ros/definition.h"
#include "client/logs/ros/low_state.h"
#include "client/logs/ros/messages.h"

namespace surefoot {
namespace {

// Reads on until `use` takes a message.
class Reader {
 public:
  Reader(Bag::Cursor cursor, Warn warn) : cursor_(std::move(cursor)), warn_(std::move(warn)) {}

  template <typename Use>
  absl::StatusOr<bool> Next(Use use) {
    for (RawMessage raw;;) {
      SUREFOOT_ASSIGN_OR_RETURN(const bool more, cursor_.Next(raw));
      try {
        if (more && raw.channel != checked_) ros::CheckDefinition(*raw.channel);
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
  Warn warn_;
  const Channel* checked_ = nullptr;
  bool warned_ = false;
};

class Measurements final : public Source {
 public:
  Measurements(Reader reader, Decoder decode)
      : reader_(std::move(reader)), decode_(std::move(decode)) {}

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    return reader_.Next([&](const RawMessage& raw) {
      measurement.Clear();
      decode_(raw, measurement);
      // Some drivers never fill in their stamps.
      unstamped_ = measurement.stamp_ns() == 0 ? unstamped_ + 1 : 0;
      if (unstamped_ > 1 || (unstamped_ == 1 && raw.recorded_ns > kDayNs))
        measurement.set_stamp_ns(std::clamp(raw.recorded_ns, int64_t{0}, kMaxStamp.count()));
      return measurement.kind_case() != v1::Measurement::KIND_NOT_SET;
    });
  }

  double progress() const override { return reader_.progress(); }

 private:
  static constexpr int64_t kDayNs = 86'400'000'000'000;

  Reader reader_;
  Decoder decode_;
  uint64_t unstamped_ = 0;
};

class Poses final : public PoseSource {
 public:
  explicit Poses(Reader reader) : reader_(std::move(reader)) {}

  absl::StatusOr<bool> Next(StampedPose& pose) override {
    return reader_.Next([&](const RawMessage& raw) {
      pose = ros::DecodePose(raw);
      return pose.pose.position.norm() < 1e15 && pose.pose.rotation.allFinite();
    });
  }

 private:
  Reader reader_;
};

class Forces final : public Source {
 public:
  explicit Forces(std::vector<std::unique_ptr<Source>> feet)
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

  std::vector<std::unique_ptr<Source>> feet_;
  std::vector<v1::Measurement> next_;
};

std::span<const double> First(size_t count, const std::vector<double>& values) {
  return std::span(values).first(values.size() < count ? 0 : count);
}

}  // namespace

std::unique_ptr<Source> TopicSource(Bag::Cursor cursor, Decoder decode, Warn warn) {
  return std::make_unique<Measurements>(Reader(std::move(cursor), std::move(warn)),
                                        std::move(decode));
}

std::unique_ptr<PoseSource> PoseTopicSource(Bag::Cursor cursor, Warn warn) {
  return std::make_unique<Poses>(Reader(std::move(cursor), std::move(warn)));
}

std::unique_ptr<Source> JoinForces(std::vector<std::unique_ptr<Source>> feet) {
  return std::make_unique<Forces>(std::move(feet));
}

Decoder JointStateDecoder(std::vector<std::string> joints) {
  const size_t count = joints.size();
  const std::vector<double> unknown(count, std::numeric_limits<double>::quiet_NaN());
  return [joints = std::move(joints), position = unknown, velocity = unknown, effort = unknown,
          fresh = std::vector<bool>(count), named = false, message = v1::Measurement()](
             const RawMessage& raw, v1::Measurement& measurement) mutable {
    if (message.has_joints()) message.mutable_joints()->Clear();
    ros::DecodeJointState(raw, message);
    const v1::Joints& sent = message.joints();
    for (int i = 0; i < sent.position_size(); ++i) {
      const auto j = static_cast<size_t>(std::ranges::find(joints, sent.names(i)) - joints.begin());
      if (j == joints.size()) continue;
      fresh[j] = true;
      position[j] = sent.position(i);
      if (!sent.velocity().empty()) velocity[j] = sent.velocity(i);
      if (!sent.effort().empty()) effort[j] = sent.effort(i);
    }
    if (std::find(fresh.begin(), fresh.end(), false) != fresh.end()) return;
    fresh.assign(fresh.size(), false);
    measurement = JointsMeasurement(
        message.stamp_ns(), std::span(joints).first(std::exchange(named, true) ? 0 : joints.size()),
        position, velocity, effort);
  };
}

Decoder LowStateImuDecoder() {
  return [decoder = ros::LowStateDecoder()](const RawMessage& raw,
                                            v1::Measurement& measurement) mutable {
    const ros::LowState s = decoder.Decode(raw);
    measurement = ImuMeasurement(s.stamp_ns, {s.gyroscope[0], s.gyroscope[1], s.gyroscope[2]},
                                 {s.accelerometer[0], s.accelerometer[1], s.accelerometer[2]});
  };
}

Decoder LowStateJointsDecoder(std::vector<std::string> motor_names) {
  return [decoder = ros::LowStateDecoder(), names = std::move(motor_names)](
             const RawMessage& raw, v1::Measurement& measurement) mutable {
    const ros::LowState s = decoder.Decode(raw);
    if (s.position.size() < names.size())
      throw std::runtime_error("it has fewer motors than log.motor_joints");
    measurement = JointsMeasurement(s.stamp_ns, names, First(names.size(), s.position),
                                    First(names.size(), s.velocity), First(names.size(), s.effort));
  };
}

Decoder LowStateForcesDecoder(std::vector<size_t> slots) {
  return [decoder = ros::LowStateDecoder(), slots = std::move(slots)](
             const RawMessage& raw, v1::Measurement& measurement) mutable {
    const ros::LowState state = decoder.Decode(raw);
    measurement.set_stamp_ns(state.stamp_ns);
    for (const size_t slot : slots) {
      if (slot >= state.foot_force.size())
        throw std::runtime_error("it has fewer forces than log.force_feet");
      measurement.mutable_foot_forces()->add_force(state.foot_force[slot]);
    }
  };
}

}  // namespace surefoot
