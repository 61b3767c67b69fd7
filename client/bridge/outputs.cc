#include "client/bridge/outputs.h"

#include <fastcdr/Cdr.h>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "core/base/status.h"
#include "proto/geometry.h"
#include "proto/map_state.h"

namespace surefoot::bridge {
namespace {

using eprosima::fastcdr::Cdr;

template <typename Fill>
void Send(const Bus::Publisher& publisher, Fill fill) {
  // Room for an Odometry. It grows for more.
  eprosima::fastcdr::FastBuffer buffer;
  buffer.reserve(1024);
  std::fill_n(buffer.getBuffer(), buffer.getBufferSize(), 0);
  Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, Cdr::DDS_CDR);
  fill(cdr.serialize_encapsulation());
  publisher.Write({buffer.getBuffer(), cdr.getSerializedDataLength()});
}

void PutHeader(int64_t stamp_ns, const std::string& frame, Cdr& cdr) {
  constexpr int64_t kSecond = 1'000'000'000;
  stamp_ns = std::max<int64_t>(stamp_ns, 0);
  cdr << static_cast<int32_t>(stamp_ns / kSecond) << static_cast<uint32_t>(stamp_ns % kSecond)
      << frame;
}

void Put(const v1::Vector3& vector, Cdr& cdr) { cdr << vector.x() << vector.y() << vector.z(); }

void Put(const v1::Pose& pose, Cdr& cdr) {
  Put(pose.position(), cdr);
  const v1::Quaternion& q = pose.orientation();
  cdr << q.x() << q.y() << q.z() << q.w();
}

void Put(const google::protobuf::RepeatedField<double>& covariance, Cdr& cdr) {
  for (int i = 0; i < Matrix6::SizeAtCompileTime; ++i)
    cdr << (i < covariance.size() ? covariance[i] : 0.);
}

// Whether the stamp is the first in a period of that rate.
bool Due(int64_t stamp_ns, double rate, std::optional<int64_t>& last) {
  if (rate == 0) return false;
  const int64_t period = stamp_ns / FromSeconds(1 / rate).count();
  return std::exchange(last, period) != period;
}

absl::StatusOr<Bus::Publisher> Advertise(Bus& bus, const char* flag, const std::string& topic,
                                         const char* type, double rate) {
  const std::string lower = absl::AsciiStrToLower(topic);
  for (const char* word : {"cmd", "command", "/api/", "request", "_sdk", "wirelesscontroller"}) {
    if (absl::StrContains(lower, word))
      return base::BadInput(
          flag, " ", topic,
          ": that is the name of a command, and the bridge writes none. Choose another.");
  }
  return rate == 0 ? Bus::Publisher() : bus.Advertise(topic, type);
}

}  // namespace

absl::StatusOr<Outputs> Outputs::Open(Bus& bus, const OutputOptions& options) {
  Outputs outputs;
  outputs.options_ = options;
  SUREFOOT_ASSIGN_OR_RETURN(outputs.odom_, Advertise(bus, "--odom-topic", options.odom_topic,
                                                     "nav_msgs/Odometry", options.odom_rate));
  SUREFOOT_ASSIGN_OR_RETURN(outputs.tf_, Advertise(bus, "--tf-topic", options.tf_topic,
                                                   "tf2_msgs/TFMessage", options.tf_rate));
  SUREFOOT_ASSIGN_OR_RETURN(outputs.diagnostics_,
                            Advertise(bus, "--diagnostics-topic", options.diagnostics_topic,
                                      "diagnostic_msgs/DiagnosticArray", options.diagnostics_rate));
  return outputs;
}

void Outputs::SetBaseFrame(const std::string& frame) {
  base_frame_ = options_.base_frame.empty() ? frame : options_.base_frame;
}

void Outputs::Publish(const v1::Estimate& estimate) {
  const int64_t stamp_ns = estimate.stamp_ns();
  const v1::Base& base = estimate.base();
  if (Due(stamp_ns, options_.odom_rate, odom_period_)) {
    Send(odom_, [&](Cdr& cdr) {
      PutHeader(stamp_ns, options_.odom_frame, cdr);
      cdr << base_frame_;
      Put(base.odom(), cdr);
      Put(base.odom_covariance(), cdr);
      Put(base.linear_velocity(), cdr);
      Put(base.angular_velocity(), cdr);
      Put(base.twist_covariance(), cdr);
    });
  }
  if (!Due(stamp_ns, options_.tf_rate, tf_period_)) return;
  // A planner must not be given a guess at where the map is.
  const bool without_map = options_.without_map || proto::IsLost(estimate.health().map());
  Send(tf_, [&](Cdr& cdr) {
    cdr << uint32_t{without_map ? 1U : 2U};
    PutHeader(stamp_ns, options_.odom_frame, cdr);
    cdr << base_frame_;
    Put(base.odom(), cdr);
    if (without_map) return;
    v1::Pose map_from_odom;
    proto::ToProto(proto::FromProto(base.world()) * proto::FromProto(base.odom()).Inverse(),
                   map_from_odom);
    PutHeader(stamp_ns, options_.map_frame, cdr);
    cdr << options_.odom_frame;
    Put(map_from_odom, cdr);
  });
}

void Outputs::Publish(const std::vector<Diagnosis>& diagnoses, int64_t stamp_ns) const {
  Send(diagnostics_, [&](Cdr& cdr) {
    PutHeader(stamp_ns, "", cdr);
    cdr << static_cast<uint32_t>(diagnoses.size());
    for (const Diagnosis& each : diagnoses) {
      cdr << static_cast<uint8_t>(each.level) << "surefoot: " + each.name << each.message
          << std::string("surefoot") << static_cast<uint32_t>(each.values.size());
      for (const auto& [key, value] : each.values) cdr << key << value;
    }
  });
}

}  // namespace surefoot::bridge
