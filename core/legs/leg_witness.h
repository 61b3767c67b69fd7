#pragma once

#include "core/integrity/evidence.h"
#include "core/model/step.h"

namespace surefoot::legs {

// Gives the legs' input to the cross-check between sensors (integrity::Evidence). It averages the
// stance feet's apparent velocity over the ground, given the predicted motion of the body. If the
// feet were really still, then over T seconds
//
//   measured translation - predicted translation = -T * mean velocity
//
// It also measures "restlessness", the standard deviation of the stance feet's velocities, to size
// the drift that no innovation shows. The estimate relies on the moments in which a foot seems
// slowest, and any real motion then is unobservable. That error repeats at every footstep, and
// grows the more the feet skid, sink and flex.
class LegWitness {
 public:
  explicit LegWitness(bool wheeled) : wheeled_(wheeled) {}

  // `drift_velocity` is the estimated systematic error that was subtracted from each foot's
  // velocity, and `scale_std` is DriftModel::scale_std. Returns evidence about every 0.1 s.
  std::optional<integrity::Evidence> Add(const model::Step& step, const model::State& predicted,
                                         const Vector3& drift_velocity, double leg_speed,
                                         double scale_std);

  // The standard deviation of the velocity error that no innovation shows, in m/s. It is u under
  // "Systematic error" in docs/method.md.
  double unseen_speed() const { return unseen_speed_; }

  void Reset() {
    from_.reset();
    sums_ = {};
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("restlessness2", restlessness2_);
    archive.Lasting("slide2", slide2_);
    archive.Lasting("unseen_speed", unseen_speed_);
    archive.Transient(from_, sums_);
  }

 private:
  // Sums over the stance feet and the interval, each foot weighted as in the estimator.
  struct Sums {
    double weight = 0;
    Vector3 velocity = Vector3::Zero();
    double speed2 = 0;
    // Sums of (r x v).z and of |r|², with r a foot's horizontal offset from the feet's centroid.
    // Their ratio is the least-squares yaw rate of the feet.
    double moment = 0;
    double inertia = 0;

    void Serialize(base::Archive archive) {
      archive.Transient(weight, velocity, speed2, moment, inertia);
    }
  };

  void AddFeet(const model::Step& step, const Matrix3& attitude);
  void MeasureRestlessness(const Sums& sums, double seconds);

  bool wheeled_;
  std::optional<Stamp> from_;
  Sums sums_;
  double restlessness2_ = 0;  // The variance of a stance foot's velocity.
  double slide2_ = 0;         // The mean square of their common velocity.
  double unseen_speed_ = 0;
};

}  // namespace surefoot::legs
