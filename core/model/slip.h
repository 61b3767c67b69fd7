// How far a stance foot is trusted to hold still.
//
// Over a few tens of milliseconds the IMU knows the body's velocity well, so a foot's velocity over
// the ground can be measured. Whatever moves it (the impact, sinking in, springing back, skidding
// as it unloads, or ice), a foot is trusted the less the faster it is seen to move. The estimate
// therefore rests on the quiet middle of each stance, and no foot is ever locked out.
#pragma once

#include "core/config.h"
#include "core/model/step.h"

namespace surefoot::model {

// The recent peak of the square of the foot's speed, less what noise explains.
double Motion2(const Step& step, double previous, const FootStep& foot);

// What else is known of a foot that seems to move.
struct Footing {
  double load = 0;           // As a share of its usual one.
  double usual_motion2 = 0;  // That even this robot's stillest foot shows.
};

// Sets `foot.slip_variance` and `foot.random_walk`, and adds the leg's flexing to
// `foot.covariance`.
void JudgeFoot(const LegConfig& config, const Step& step, double motion2, const Footing& footing,
               FootStep& foot);

// Whether the foot slides along the ground faster than LegConfig::slip_speed.
bool IsSlipping(const LegConfig& config, const Step& step, const FootStep& foot);

// Judges one foot again over a window, from the newest step back to the oldest.
class Hindsight {
 public:
  Hindsight(const LegConfig& config, bool contact_loops)
      : config_(config), holding_(contact_loops) {}

  void Judge(const Step& step, const Vector3& smoothed_body_velocity, FootStep& foot);

 private:
  const LegConfig& config_;
  double later_slip_ = 0;
  bool holding_;  // Whether the foot has held from here to the newest step.
  double held_seconds_ = 0;
};

}  // namespace surefoot::model
