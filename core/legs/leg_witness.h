#pragma once

#include "core/integrity/evidence.h"
#include "core/model/step.h"

namespace surefoot::legs {

// Sums how the stance feet moved over the ground, by the prediction, into evidence for integrity.
// If the feet held still, the body's motion was the predicted one less theirs.
//
// It also measures how restless they are. The estimate rests on the moments in which a foot seems
// stillest, and nothing shows whether it then really is. That error is the same at every step, and
// the larger the more the feet skid, sink and flex.
class LegWitness {
 public:
  explicit LegWitness(bool wheeled) : wheeled_(wheeled) {}

  // `drift_velocity` is what the learnt systematic error has taken off each foot's velocity.
  // Returns the evidence of an interval, once that is long enough.
  std::optional<integrity::Evidence> Add(const model::Step& step, const model::State& predicted,
                                         const Vector3& drift_velocity, double leg_speed,
                                         double scale_std);

  // The deviation of the velocity's error that no innovation shows.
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
  // Over the feet that hold and over the interval, each weighted as the estimator weighs it.
  struct Sums {
    double weight = 0;
    Vector3 velocity = Vector3::Zero();
    double speed2 = 0;
    // About the feet's middle and the vertical: of r x v, and of r².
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
