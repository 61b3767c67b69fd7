// The process noise of a stance foot, which grows with the foot's measured speed.
//
// Over a few tens of milliseconds the IMU knows the body's velocity well, so a foot's velocity over
// the ground can be measured. The faster it moves, whether from the impact, soft ground or ice, the
// larger its random walk. So the estimate rests mostly on the middle of each stance, where the foot
// is still, and no foot has to be rejected outright. docs/method.md has the equations.
#pragma once

#include "core/config.h"
#include "core/model/step.h"

namespace surefoot::model {

// The foot's squared speed, less the part that noise explains, or `previous` after its decay over
// this step if that is larger. In (m/s)².
double Motion2(const Step& step, double previous, const FootStep& foot);

// What else decides how much of a foot's measured motion is sliding.
struct Footing {
  double load = 0;           // The foot's, as a fraction of its usual load.
  double usual_motion2 = 0;  // The usual squared speed of this robot's slowest stance foot.
};

// Sets `foot.slip_variance` and `foot.random_walk`, and adds the leg's flexing to
// `foot.covariance`.
void JudgeFoot(const LegConfig& config, const Step& step, double motion2, const Footing& footing,
               FootStep& foot);

// Whether the foot slides along the ground faster than LegConfig::slip_speed.
bool IsSlipping(const LegConfig& config, const Step& step, const FootStep& foot);

// Computes one foot's random walk again from the smoother's velocities. Call Judge for each step of
// the window, from the newest back to the oldest.
class Hindsight {
 public:
  Hindsight(const LegConfig& config, bool contact_loops)
      : config_(config), holding_(contact_loops) {}

  void Judge(const Step& step, const Vector3& smoothed_body_velocity, FootStep& foot);

 private:
  const LegConfig& config_;
  double later_slip_ = 0;
  bool holding_;  // Whether the foot has been still from this step to the newest.
  double held_seconds_ = 0;
};

}  // namespace surefoot::model
