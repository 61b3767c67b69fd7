// The estimator with no server: a biped stands for a second, and is saved and restored half-way.
#include <iostream>

#include "core/pipeline/pipeline.h"

int main() {
  using surefoot::Pipeline;
  surefoot::Config config;
  config.robot.feet = {"left", "right"};
  auto pipeline = Pipeline::Create(config, {}).value();
  for (int i = 0; i < 500; ++i) {
    const surefoot::Stamp stamp = std::chrono::milliseconds(2 * i);
    surefoot::FeetSample feet = {stamp, {true, true}};
    feet.position.fill({0, 0.1, -0.8});
    feet.position[1].y() = -0.1;
    pipeline->Add(surefoot::ContactSample{stamp, {true, true}});
    pipeline->Add(feet);
    pipeline->Add(surefoot::ImuSample{stamp, {0, 0, 0}, {0, 0, 9.9}});
    if (i == 250) pipeline = Pipeline::Restore(config, {}, pipeline->Save()).value();
  }
  // The accelerometer alone would have it rise by 5 cm.
  const auto& estimates = pipeline->output().estimates;
  const double moved = estimates.back().world_from_body.position.norm();
  std::cout << "moved " << moved << " m in " << estimates.size() << " estimates\n";
  return moved < 0.005 && estimates.size() == 500 ? 0 : 1;
}
