// How far sensors are from the solved path, with the settings that were solved for or with others.
#pragma once

#include "client/calibrate/batch.h"

namespace surefoot::calibrate {

// The RMS miss of the track's motion over each second, in m/s. `turn`, `position` and `later_s`
// replace the extrinsics in use. With orientations, a turn counts as the translation that it makes
// at 1 m.
double TrackMisfit(const Track& track, const Path& path, const Matrix3& turn,
                   const Vector3& position, double later_s);

// The median speed of the feet that hold, in m/s. `turn` carries them into the body frame.
double HoldMisfit(const std::vector<Hold>& holds, const robot::Robot& robot, const Path& path,
                  const Matrix3& turn, double later_s);

// Along a translation, to its left and upwards; each row is as long as the translation.
Matrix3 AxesOf(const Vector3& shift);

// By what shares of the path a pass goes beyond it, along those axes. Each is the median over
// the way, so that a slippery patch does not pass for the legs' geometry.
Vector3 Overshoot(const Pass& pass, const Path& path);

// The RMS miss of a pass's motion over every four seconds, in m/s.
double PassMisfit(const Pass& pass, const Path& path);

}  // namespace surefoot::calibrate
