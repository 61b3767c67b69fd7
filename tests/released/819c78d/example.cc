// A biped stands for a second. Send and Latest never wait, so a control loop may call them.
#include <iostream>

#include "client/library/client.h"
#include "client/library/measurements.h"

int main(int argc, char** argv) try {
  const surefoot::Client client(argc > 1 ? argv[1] : "127.0.0.1:50051");
  surefoot::v1::SessionConfig config;
  for (const char* foot : {"left", "right"}) config.mutable_robot()->add_feet(foot);
  const std::string id = client.CreateSession(config).value().id();
  const auto stream = client.OpenStream(id);
  for (int64_t t = 0; t < 1'000'000'000; t += 2'000'000) {
    stream->Send(surefoot::ContactsMeasurement(t, std::array{true, true}));
    stream->Send(surefoot::FeetMeasurement(
        t, std::array<surefoot::Xyz, 2>{{{0, 0.1, -0.8}, {0, -0.1, -0.8}}}));
    stream->Send(surefoot::ImuMeasurement(t, {0, 0, 0}, {0, 0, 9.81}));
  }
  const uint64_t used = stream->Finish().value().imu().used();
  std::cout << "height " << stream->Latest()->odom().position().z() << " m after " << used
            << " estimates\n";
  return client.DeleteSession(id).ok() ? 0 : 1;
} catch (const absl::BadStatusOrAccess& error) {
  std::cerr << error.status().message() << '\n';
  return 1;
}
