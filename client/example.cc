// A control loop that streams its sensors and reads its state, and never waits for the server.
#include <chrono>
#include <iostream>
#include <thread>

#include "client/library/client.h"
#include "client/library/measurements.h"

int main(int argc, char** argv) {
  const surefoot::Client client(argc > 1 ? argv[1] : "127.0.0.1:50051");
  surefoot::v1::SessionConfig config;
  config.mutable_robot()->add_feet("left");
  config.mutable_robot()->add_feet("right");
  const auto session = client.CreateSession(config);
  if (!session.ok()) {
    std::cerr << session.status().message() << '\n';
    return 1;
  }

  const auto stream = client.OpenStream(session->id());
  for (int64_t stamp_ns = 0; stamp_ns < 1'000'000'000; stamp_ns += 2'000'000) {
    const std::array<surefoot::Xyz, 2> feet = {{{0, 0.1, -0.8}, {0, -0.1, -0.8}}};
    stream->Send(surefoot::ContactsMeasurement(stamp_ns, std::array{true, true}));
    stream->Send(surefoot::FeetMeasurement(stamp_ns, feet));
    stream->Send(surefoot::ImuMeasurement(stamp_ns, {0, 0, 0}, {0, 0, 9.81}));
    if (const auto estimate = stream->Latest();
        estimate != nullptr && stamp_ns % 200'000'000 == 0) {
      std::cout << "height " << estimate->odom().position().z() << '\n';
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return stream->Finish().ok() && client.DeleteSession(session->id()).ok() ? 0 : 1;
}
