#pragma once

#include "core/base/hand_over.h"
#include "core/base/stamping.h"

namespace surefoot {

inline Stamp& StampIn(Measurement& measurement) {
  return std::visit([](auto& message) -> Stamp& { return message.stamp; }, measurement);
}

inline Sensor OwnerOf(const Measurement& measurement) {
  return std::holds_alternative<ImuSample>(measurement) ? Sensor::kImu
         : std::holds_alternative<Scan>(measurement)    ? Sensor::kLidar
         : std::holds_alternative<GpsFix>(measurement)  ? Sensor::kGps
                                                        : Sensor::kLegs;
}

// A measurement on its way through the timing stage, which puts it on steady time.
struct Timed {
  Stamp& stamp() { return StampIn(message); }

  Measurement message;
  Stamping stamping;
  // Steady time leaves out a step of the clock before it. This much may really have passed.
  double unseen_s = 0;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(message, stamping, unseen_s);
  }
  void HandOver(Fields fields) {
    fields("message", message);
    fields("stamping", stamping);
    fields("unseen_s", unseen_s);
  }
};

}  // namespace surefoot
