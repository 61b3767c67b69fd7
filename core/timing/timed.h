#pragma once

#include "core/base/public_types.h"
#include "core/base/stamping.h"

namespace surefoot::timing {

inline Stamp& StampIn(Measurement& measurement) {
  return std::visit([](auto& message) -> Stamp& { return message.stamp; }, measurement);
}

inline Stamp StampOf(const Measurement& measurement) {
  return std::visit([](const auto& message) { return message.stamp; }, measurement);
}

inline Sensor OwnerOf(const Measurement& measurement) {
  using enum Sensor;
  constexpr std::array<Sensor, std::variant_size_v<Measurement>> kOwners = {
      kImu, kLegs, kLegs, kLegs, kLegs, kGps, kLidar, kOdometry, kPose};
  if (const auto* scan = std::get_if<Scan>(&measurement)) return kLidars.at(scan->lidar);
  return kOwners[measurement.index()];
}

// A measurement on its way through the timing stage, which puts it on steady time.
struct Timed {
  Stamp& stamp() { return StampIn(message); }

  Measurement message;
  base::Stamping stamping;
  // Steady time leaves out a step of the clock before it. This much may really have passed.
  double unseen_s = 0;

  void Serialize(base::Archive archive) {
    archive.Lasting("message", message);
    archive.Lasting("stamping", stamping);
    archive.Lasting("unseen_s", unseen_s);
  }
};

}  // namespace surefoot::timing
