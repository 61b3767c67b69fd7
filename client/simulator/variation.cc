#include "client/simulator/variation.h"

#include <cmath>

#include "client/simulator/quadruped.h"
#include "client/simulator/random.h"

namespace surefoot::sim {
namespace {

double Between(Random& random, double least, double most) {
  return least * std::pow(most / least, random.Uniform(0, 1));
}

Build DrawBuild(Random random) {
  Build build;
  const double longer = random.Normal(0.005) * kLimbLength;
  for (auto& leg : build.link_errors) {
    for (Vec3& error : leg) error = random.Normal3(7e-4);
    leg[2].z() -= longer;
    leg[3].z() -= longer;
  }
  build.foot_radius_error = random.Uniform(-0.003, 0.003);
  build.encoder_offset_std = random.Uniform(0.002, 0.008);
  build.joint_compliance = 1 / Between(random, 400, 4000);
  build.imu_turn = random.Normal3(0.004);
  return build;
}

Ground DrawGround(Random random) { return {Between(random, 0.006, 0.035), random.Uniform(0.6, 1)}; }

Gait DrawGait(Random random) {
  Gait gait = {.period_s = random.Uniform(0.32, 0.5),
               .duty = random.Uniform(0.55, 0.7),
               .clearance_m = random.Uniform(0.06, 0.1),
               .height_m = random.Uniform(0.28, 0.33),
               .speed_share = random.Uniform(0.4, 1.1),
               .stiffness = random.Uniform(0.7, 1.2),
               .splay = random.Uniform(0, 0.3),
               .stamping = random.Uniform(0.1, 0.7)};
  if (random.Uniform(0, 1) < 0.25) {
    // A walk, which moves one foot at a time.
    gait.period_s = random.Uniform(0.55, 0.7);
    gait.duty = 0.76;
    gait.phases = {0, 0.5, 0.25, 0.75};
    gait.speed_share = random.Uniform(0.3, 0.5);
  }
  return gait;
}

ImuGrade DrawImu(Random random) {
  constexpr std::array kStepsPerSample = {1, 2, 2, 4, 5, 10};
  ImuGrade imu;
  imu.steps_per_sample = kStepsPerSample.at(static_cast<size_t>(random.Uniform(0, 6)));
  const double roughness = Between(random, 0.4, 3);
  for (double* density : {&imu.gyro_noise, &imu.accelerometer_noise, &imu.gyro_bias_walk,
                          &imu.accelerometer_bias_walk})
    *density *= roughness;
  imu.gyro_scale += random.Normal3(0.002 * roughness);
  imu.accelerometer_scale += random.Normal3(0.002 * roughness);
  imu.aliased = random.Uniform(0, 1) < 0.5;
  return imu;
}

}  // namespace

Variation Variation::Draw(const Varied& varied, uint64_t seed) {
  return {varied.robot ? DrawBuild({seed, Random::kBuild}) : Build(),
          varied.ground ? DrawGround({seed, Random::kGround}) : Ground(),
          varied.gait ? DrawGait({seed, Random::kGait}) : Gait(),
          varied.imu ? DrawImu({seed, Random::kImu}) : ImuGrade()};
}

}  // namespace surefoot::sim
