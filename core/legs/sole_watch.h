#pragma once

#include "core/base/archive.h"
#include "core/model/step.h"

namespace surefoot::legs {

// A sole that lies flat does not turn. Whatever turn about the vertical the gyro and the leg give
// it meanwhile is the gyro's bias, or the leg's flexing.
class SoleWatch {
 public:
  // `turn` is the sole's since it was last measured, along the body's axes, as is `up`.
  void Add(const model::FootStep& foot, const Vector3& turn, const model::State& predicted,
           model::Step& step);

  // A sole also pauses as it lands on its heel or leaves from its toe, but not for long.
  bool flat() const;

  void Serialize(base::Archive archive) { archive.Transient(rate_, seconds_, turn_, axis_); }

 private:
  void Conclude(model::Step& step);

  Vector3 rate_ = Vector3::Zero();
  // Sums since it came to lie flat.
  double seconds_ = 0;
  double turn_ = 0;  // By the raw gyro.
  Vector3 axis_ = Vector3::Zero();
};

}  // namespace surefoot::legs
