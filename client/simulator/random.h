#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <optional>
#include <random>
#include <utility>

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
  double Normal(double std) { return std * StandardNormal(); }
  Eigen::Vector3d Normal3(double std) { return {Normal(std), Normal(std), Normal(std)}; }

 private:
  // Marsaglia's polar method, which gives two at a time. Under Clang, libstdc++'s takes two
  // logarithms of a long double for each random number, which is a fifth of a simulation's time.
  double StandardNormal() {
    if (spare_) return std::exchange(spare_, std::nullopt).value();
    const auto within_one = [this] { return 0x1p-63 * static_cast<double>(engine_()) - 1; };
    while (true) {
      const double x = within_one();
      const double y = within_one();
      const double radius2 = x * x + y * y;
      if (radius2 > 1 || radius2 == 0) continue;
      const double scale = std::sqrt(-2 * std::log(radius2) / radius2);
      spare_ = x * scale;
      return y * scale;
    }
  }

  std::mt19937_64 engine_;
  std::optional<double> spare_;
};

}  // namespace surefoot::sim
