#pragma once

#include "core/base/archive.h"
#include "core/model/state.h"
#include "core/model/step.h"

namespace surefoot::legs {

// Measures the body's vertical velocity from one whole stance. A foot sinks at touchdown, and takes
// about 0.1 s to spring back. In a shorter stance it is never still, so taking its slowest moments
// for still makes the estimate sink. But it touches down and lifts off at the same height, so its
// apparent rise over a stance of T seconds comes from the error of the vertical velocity:
//
//   v_z = predicted v_z - rise / T
class StanceClosure {
 public:
  // Call on each of the foot's samples, once its action is set. `rise_m` is its apparent rise since
  // the last sample. At lift-off, this sets `foot.climb_rate` and `foot.climb_rate_std`.
  void Add(double rise_m, const model::State& predicted, const model::Step& step,
           model::FootStep& foot);

  void Serialize(base::Archive archive) { archive.Transient(seconds_, rise_m_, landing_speed_); }

 private:
  void Close(double speed, const model::State& predicted, const model::Step& step,
             model::FootStep& foot) const;

  std::optional<double> seconds_;  // Since it landed.
  double rise_m_ = 0;
  double landing_speed_ = 0;
};

}  // namespace surefoot::legs
