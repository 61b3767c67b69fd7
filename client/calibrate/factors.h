// The residuals of the batch problem, each in standard deviations, for Ceres to differentiate.
#pragma once

#include <ceres/rotation.h>

#include "client/calibrate/batch.h"

namespace surefoot::calibrate {

template <typename T>
using Triple = Eigen::Matrix<T, 3, 1>;
template <typename T>
using Rotation = Eigen::Matrix<T, 3, 3>;

template <typename T>
Triple<T> Rotated(const T* turn, const Triple<T>& vector) {
  Triple<T> turned;
  ceres::AngleAxisRotatePoint(turn, vector.data(), turned.data());
  return turned;
}

template <typename T>
Rotation<T> Exp(const T* turn) {
  Rotation<T> rotation;
  ceres::AngleAxisToRotationMatrix(turn, rotation.data());
  return rotation;
}

// Of a small rotation.
template <typename T>
Triple<T> RotationOf(const Rotation<T>& r) {
  return Triple<T>(r(2, 1) - r(1, 2), r(0, 2) - r(2, 0), r(1, 0) - r(0, 1)) * 0.5;
}

// A moment of the path, as reached from a knot.
struct Reach {
  Reach(Path& path, size_t index, Stamp stamp)
      : delta(path.preintegration().Between(path.knots()[index].stamp, stamp)),
        rotation(path.knots()[index].rotation * delta.turn),
        distance(path.knots()[index].rotation * delta.distance),
        fall(0, 0, -path.gravity() * Square(delta.seconds) / 2) {}

  // Where a point of the body then is.
  template <typename T>
  Triple<T> Place(const T* knot, const Triple<T>& point) const {
    return Triple<T>(knot + 6) + Triple<T>(knot + 3) * delta.seconds + fall +
           Rotated<T>(knot, rotation.lazyProduct(point) + distance);
  }

  Delta delta;
  Matrix3 rotation;
  Vector3 distance;
  Vector3 fall;
};

// The IMU, from one knot to the next. The biases are the gyro's, and then the accelerometer's.
struct ImuFactor {
  template <typename T>
  bool operator()(const T* from, const T* to, const T* biases, T* residuals) const {
    const double dt = reach.delta.seconds;
    const Triple<T> bias = reach.rotation * Triple<T>(biases + 3);
    const Triple<T> turn =
        RotationOf<T>(Exp(from) * (reach.rotation * next.transpose()) * Exp(to).transpose()) -
        reach.rotation * Triple<T>(biases) * dt;
    const Triple<T> speed = Triple<T>(from + 3) + Rotated<T>(from, gain - bias * dt) +
                            reach.fall * (2 / dt) - Triple<T>(to + 3);
    const Triple<T> place =
        reach.Place<T>(from, Triple<T>(biases + 3) * (-dt * dt / 2)) - Triple<T>(to + 6);
    const double speed_std = std::sqrt(reach.delta.speed_variance);
    // The part of the distance that the speed's error does not explain is independent of it.
    Eigen::Map<Eigen::Matrix<T, 9, 1>>(residuals)
        << turn * (1 / std::sqrt(reach.delta.turn_variance)),
        speed * (1 / speed_std), (place - speed * (dt / 2)) * (std::sqrt(12) / (dt * speed_std));
    return true;
  }

  Reach reach;
  Vector3 gain;  // Of speed, by the knot's first rotation.
  Matrix3 next;
};

// The frame is a rotation and a translation on top of `first`, which carries the world into the
// track's frame.
struct PoseObservationFactor {
  template <typename T>
  bool operator()(const T* knot, const T* frame, const T* extrinsics, T* residuals) const {
    const Triple<T> place =
        reach.Place<T>(knot, position + Triple<T>(extrinsics + Track::kTranslation));
    Eigen::Matrix<T, 6, 1> miss = observation.by_time.cast<T>() * extrinsics[Track::kClock];
    miss.template tail<3>() +=
        Rotated<T>(frame, first.rotation.lazyProduct(place) + first.position) +
        Triple<T>(frame + 3) - observation.pose.position;
    if (turns)
      miss.template head<3>() +=
          RotationOf<T>(Exp(frame) * (first.rotation * Exp(knot) * reach.rotation) *
                        (Exp(extrinsics) * observation.pose.rotation.transpose()));
    Eigen::Map<Eigen::Matrix<T, 6, 1>> out(residuals);
    out = observation.sqrt_information.lazyProduct(miss);
    return true;
  }

  Reach reach;
  PoseObservation observation;
  Pose first;
  Vector3 position;
  bool turns;
};

// A foot that holds moves only as it rolls. So short a time needs one knot.
struct HoldFactor {
  template <typename T>
  bool operator()(const T* knot, const T* common, const T* offsets, T* residuals) const {
    const Eigen::Map<const Eigen::Matrix<T, kMostJoints, 1>> joints(offsets);
    const auto place = [&](int end) {
      return reaches[end].template Place<T>(
          knot, Rotated<T>(common, hold.ends[end].foot.position +
                                       hold.ends[end].by_joints.lazyProduct(joints)));
    };
    Eigen::Map<Triple<T>> out(residuals);
    out = (place(1) - place(0) - roll - by_radius.cast<T>() * common[Legs::kRadius] +
           by_time.cast<T>() * common[Legs::kClock]) *
          weight;
    out.z() += common[Legs::kSink] *
               (weight * (hold.ends[1].foot.position - hold.ends[0].foot.position).norm());
    return true;
  }

  std::array<Reach, 2> reaches;
  Hold hold;
  Vector3 roll;
  Vector3 by_radius;
  Vector3 by_time;
  double weight;
};

// Six numbers that follow a random walk.
struct RandomWalkFactor {
  template <typename T>
  bool operator()(const T* from, const T* to, T* residuals) const {
    using Six = Eigen::Matrix<T, 6, 1>;
    Eigen::Map<Six> out(residuals);
    out = weights.lazyProduct(Six(Eigen::Map<const Six>(to) - Eigen::Map<const Six>(from)));
    return true;
  }

  Matrix6 weights;
};

}  // namespace surefoot::calibrate
