#pragma once

#include "core/base/archive.h"
#include "core/model/state.h"
#include "core/model/step.h"

namespace surefoot::legs {

// A foot sinks as it lands, and takes about a tenth of a second to spring back. In a shorter stance
// it is never still, so its stillest moments show a body that sinks. But it meets the ground and
// leaves it at one height, so whatever it seems to rise over the whole stance, in T seconds, is the
// error of the body's vertical velocity:
//
//   v_z = predicted v_z - rise / T
class StanceClosure {
 public:
  // Takes each of the foot's samples once it has its action. `rise_m` is how far it has risen since
  // the last. As the foot lifts off, this fills in its climb rate.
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
