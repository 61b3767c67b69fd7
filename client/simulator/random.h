#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <random>

namespace surefoot::sim {

// Each `stream` is independent, so leaving one sensor out changes no other's noise.
class Random {
 public:
  enum Stream : uint32_t {
    kWorld,
    kBody,
    kLidar,
    kGps,
    kBuild,
    kGround,
    kGait,
    kImu,
    kTerrain,
    kPeople,
    kFurniture
  };

  Random(uint64_t seed, Stream stream) {
    std::seed_seq sequence = {static_cast<uint32_t>(seed), static_cast<uint32_t>(seed >> 32),
                              static_cast<uint32_t>(stream)};
    engine_.seed(sequence);
  }

  double Uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }
  double Normal(double std) { return std * normal_(engine_); }
  Eigen::Vector3d Normal3(double std) { return {Normal(std), Normal(std), Normal(std)}; }

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<double> normal_;
};

}  // namespace surefoot::sim
