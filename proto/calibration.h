// The wire's calibration, both ways.
#pragma once

#include "core/base/calibrated.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::proto {

// The message's fields are in the order of kCalibratedKeys.
inline const google::protobuf::FieldDescriptor* FieldOf(Calibrated what) {
  return v1::Calibration::descriptor()->field(static_cast<int>(what));
}

inline void ToProto(const Calibration& calibration, v1::Calibration& proto) {
  const google::protobuf::Reflection& reflection = *v1::Calibration::GetReflection();
  for (const auto& [what, key, values, stds] : base::kCalibratedKeys) {
    const std::optional<CalibratedValue>& each = calibration[what];
    if (!each) {
      reflection.ClearField(&proto, FieldOf(what));
      continue;
    }
    auto& out =
        static_cast<v1::Calibration::Value&>(*reflection.MutableMessage(&proto, FieldOf(what)));
    out.mutable_value()->Assign(each->value.begin(), each->value.begin() + values);
    out.mutable_std()->Assign(each->std.data(), each->std.data() + stds);
  }
}

inline Calibration FromProto(const v1::Calibration& proto) {
  Calibration calibration;
  for (const auto& [what, key, values, stds] : base::kCalibratedKeys) {
    const auto& sent = static_cast<const v1::Calibration::Value&>(
        v1::Calibration::GetReflection()->GetMessage(proto, FieldOf(what)));
    if (sent.value_size() != values || sent.std_size() != stds) continue;
    CalibratedValue& each = calibration[what].emplace();
    std::ranges::copy(sent.value(), each.value.begin());
    std::ranges::copy(sent.std(), each.std.data());
  }
  return calibration;
}

}  // namespace surefoot::proto
