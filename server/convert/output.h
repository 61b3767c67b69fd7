#pragma once

#include "core/estimate.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::convert {

v1::FootState ToProto(const FootState& foot);

// Each overwrites all of `proto`, so a message can be used again without being cleared.
void ToProto(const Estimate& estimate, v1::Estimate& proto);
void ToProto(const SmoothedState& state, v1::SmoothedState& proto);
void ToProto(const FrameChange& change, v1::FrameChange& proto);
void ToProto(const ScanReport& report, v1::ScanReport& proto);
void ToProto(const Terrain& terrain, v1::Terrain& proto);
void ToProto(const Innovation& innovation, v1::Innovation& proto);
void ToProto(const Summary& summary, v1::Summary& proto);

// Only the fields that StreamRequest.poses_only names.
void PosesToProto(const Estimate& estimate, v1::Estimate& proto);

}  // namespace surefoot::convert
