#include "client/logs/ros/decoders.h"

#include <algorithm>
#include <limits>

#include "client/library/measurements.h"
#include "client/logs/ros/field_reader.h"
#include "client/logs/ros/messages.h"
#include "core/types.h"

namespace surefoot::ros {
namespace {

// Empty if the message has too few.
std::vector<double> Pick(const std::vector<size_t>& slots, std::span<const double> values) {
  std::vector<double> picked;
  picked.reserve(slots.size());
  for (const size_t slot : slots) {
    if (slot >= values.size()) return {};
    picked.push_back(values[slot]);
  }
  return picked;
}

// Throws if the message lacks one of them.
template <typename Texts>
std::vector<size_t> PlacesOf(const Names& names, const Texts& all) {
  std::vector<size_t> places;
  for (const std::string& name : names) {
    const auto place = std::ranges::find(all, name);
    if (place == all.end()) throw std::runtime_error("it has no foot '" + name + "'");
    places.push_back(place - all.begin());
  }
  return places;
}

// `use` makes the measurement of a message's fields.
template <typename Use>
Decoder ByLayout(Use use) {
  return [reader = FieldReader(), use = std::move(use)](const files::RawMessage& raw,
                                                        v1::Measurement& measurement) mutable {
    const Fields& fields = reader.Read(raw);
    if (fields.repeated) return;
    use(fields, measurement);
    measurement.set_stamp_ns(fields.stamp_ns);
  };
}

std::span<const double> EffortsOf(const v1::Joints& joints) {
  return {joints.effort().data(), static_cast<size_t>(joints.effort_size())};
}

// `pick` gives the forces among a message's efforts.
template <typename PickForces>
Decoder EffortsAsForces(const std::string& type, PickForces pick) {
  return [decode = AllJointsDecoder(type), pick = std::move(pick)](const files::RawMessage& raw,
                                                                   v1::Measurement& measurement) {
    v1::Measurement message;
    decode(raw, message);
    const std::vector<double> forces = pick(message.joints());
    if (!forces.empty()) measurement = FootForcesMeasurement(message.stamp_ns(), forces);
  };
}

}  // namespace

bool TopicDecoder::operator()(const files::RawMessage& raw, v1::Measurement& measurement) {
  constexpr int64_t kDayNs = 86'400'000'000'000;
  measurement.Clear();
  decode_(raw, measurement);
  unstamped_ = measurement.stamp_ns() == 0 ? unstamped_ + 1 : 0;
  if (unstamped_ > 1 || (unstamped_ == 1 && raw.recorded_ns > kDayNs))
    measurement.set_stamp_ns(std::clamp(raw.recorded_ns, int64_t{0}, kMaxStamp.count()));
  return measurement.kind_case() != v1::Measurement::KIND_NOT_SET;
}

Decoder ImuDecoder(const std::string& type) {
  if (LayoutOf(type) == nullptr) return DecodeImu;
  return ByLayout([type](const Fields& fields, v1::Measurement& measurement) {
    const std::vector<double>& rate = fields[Field::kGyro];
    const std::vector<double>& force = fields[Field::kAccelerometer];
    if (rate.size() != 3 || force.size() != 3) {
      throw std::runtime_error(type +
                               " has no gyroscope and accelerometer by a name that is known. "
                               "Convert it to sensor_msgs/Imu and JointState");
    }
    measurement = ImuMeasurement(0, {rate[0], rate[1], rate[2]}, {force[0], force[1], force[2]});
  });
}

Decoder FixDecoder(const std::string& type) {
  if (LayoutOf(type) == nullptr) return DecodeNavSatFix;
  return ByLayout([type](const Fields& fields, v1::Measurement& measurement) {
    const auto one = [&](Field field) {
      if (fields[field].size() == 1) return fields[field][0];
      throw std::runtime_error(type + " lacks a usual field. Convert it to sensor_msgs/NavSatFix");
    };
    Xyz std_enu = {one(Field::kLevelStd), one(Field::kLevelStd), one(Field::kVerticalStd)};
    if (const std::vector<double>& variance = fields[Field::kFixCovariance];
        variance.size() == Matrix3::SizeAtCompileTime && variance[0] > 0)
      std_enu = {std::sqrt(variance[0]), std::sqrt(variance[4]), std::sqrt(variance[8])};
    measurement = GpsMeasurement(
        0, {one(Field::kLatitude), one(Field::kLongitude), one(Field::kAltitude)}, std_enu);
    const std::vector<double>& flags = fields[Field::kFixFlags];
    measurement.mutable_gps()->set_no_fix(one(Field::kFixStatus) < 0 ||
                                          (!flags.empty() && std::fmod(flags[0], 2) == 0));
  });
}

Decoder AllJointsDecoder(const std::string& type) {
  if (LayoutOf(type) == nullptr) return DecodeJointState;
  return ByLayout([](const Fields& fields, v1::Measurement& measurement) {
    measurement = JointsMeasurement(0, fields.Texts(Field::kJointNames), fields[Field::kPosition],
                                    fields[Field::kVelocity], fields[Field::kEffort]);
  });
}

Decoder ScanDecoder(const std::string& type, std::string lidar) {
  return [decode = type.ends_with("CustomMsg") ? DecodeLivox : DecodePointCloud2,
          lidar = std::move(lidar)](const files::RawMessage& raw, v1::Measurement& measurement) {
    decode(raw, measurement);
    measurement.mutable_scan()->set_sensor(lidar);
  };
}

Decoder NamedJointsDecoder(const std::string& type, Names sent, Names joints) {
  const size_t count = joints.size();
  const std::vector<double> unknown(count, std::numeric_limits<double>::quiet_NaN());
  return [decode = AllJointsDecoder(type), sent = std::move(sent), joints = std::move(joints),
          position = unknown, velocity = unknown, effort = unknown,
          fresh = std::vector<bool>(count), named = false, message = v1::Measurement()](
             const files::RawMessage& raw, v1::Measurement& measurement) mutable {
    if (message.has_joints()) message.mutable_joints()->Clear();
    decode(raw, message);
    const v1::Joints& all = message.joints();
    const int names = all.names_size();
    for (int i = 0; i < names && all.position_size() >= names; ++i) {
      const auto j = static_cast<size_t>(std::ranges::find(sent, all.names(i)) - sent.begin());
      if (j == sent.size()) continue;
      fresh[j] = true;
      position[j] = all.position(i);
      if (all.velocity_size() >= names) velocity[j] = all.velocity(i);
      if (all.effort_size() >= names) effort[j] = all.effort(i);
    }
    if (std::find(fresh.begin(), fresh.end(), false) != fresh.end()) return;
    fresh.assign(fresh.size(), false);
    measurement = JointsMeasurement(
        message.stamp_ns(), std::span(joints).first(std::exchange(named, true) ? 0 : joints.size()),
        position, velocity, effort);
  };
}

Decoder NamedEffortsDecoder(const std::string& type, Names feet) {
  return EffortsAsForces(type, [feet = std::move(feet)](const v1::Joints& all) {
    // The message may be that of another publisher.
    if (std::ranges::count(all.names(), feet[0]) == 0) return std::vector<double>();
    return Pick(PlacesOf(feet, all.names()), EffortsOf(all));
  });
}

Decoder SpareEffortsDecoder(const std::string& type, std::vector<size_t> slots) {
  return EffortsAsForces(type, [slots = std::move(slots)](const v1::Joints& all) {
    const int names = std::min(all.names_size(), all.effort_size());
    return Pick(slots, EffortsOf(all).subspan(names));
  });
}

Decoder FootStatesDecoder(Names feet) {
  return ByLayout([feet = std::move(feet)](const Fields& fields, v1::Measurement& measurement) {
    for (const double state :
         Pick(PlacesOf(feet, fields.Texts(Field::kFootNames)), fields[Field::kFootStates]))
      measurement.mutable_contacts()->add_contact(state != 0);
  });
}

Decoder MotorsDecoder(Names joints, std::vector<size_t> slots, size_t last_motors) {
  return ByLayout([joints = std::move(joints), slots = std::move(slots), last_motors](
                      const Fields& fields, v1::Measurement& measurement) {
    if (std::ranges::any_of(fields[Field::kMotorAngles], [](double mode) { return mode != 0; })) {
      throw std::runtime_error(
          "its mode_pr is 1, so it has the angles of the ankles' and the waist's motors, and not "
          "those of their joints. Run the robot with mode_pr 0");
    }
    const auto pick = [&](Field field) {
      const std::span<const double> all = fields[field];
      return Pick(slots, last_motors == 0 ? all : all.last(std::min(last_motors, all.size())));
    };
    const std::vector<double> position = pick(Field::kPosition);
    if (position.empty()) throw std::runtime_error("it has fewer motors than log.motor_joints");
    measurement =
        JointsMeasurement(0, joints, position, pick(Field::kVelocity), pick(Field::kEffort));
  });
}

Decoder FootForcesDecoder(std::vector<size_t> slots) {
  return ByLayout([slots = std::move(slots)](const Fields& fields, v1::Measurement& measurement) {
    const std::vector<double> forces = Pick(slots, fields[Field::kFootForces]);
    if (forces.empty()) throw std::runtime_error("it has fewer forces than log.force_feet");
    measurement = FootForcesMeasurement(0, forces);
  });
}

}  // namespace surefoot::ros
