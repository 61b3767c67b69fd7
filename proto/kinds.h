// What a measurement on the wire is, whatever it holds.
#pragma once

#include "surefoot/v1/measurements.pb.h"

namespace surefoot::proto {

// It tells the session to do something, and belongs to no sensor.
inline bool IsCommand(v1::Measurement::KindCase kind) {
  return kind == v1::Measurement::kSetPose || kind == v1::Measurement::kReset ||
         kind == v1::Measurement::kSetMap;
}

}  // namespace surefoot::proto
