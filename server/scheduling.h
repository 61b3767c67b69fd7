// Clocks and priorities.
#pragma once

#include <chrono>

namespace surefoot::server {

std::chrono::nanoseconds SteadyNow();

// The CPU time of the calling thread, which a busy computer does not stretch.
std::chrono::nanoseconds ThreadTime();

// Has the calling thread give way to those that carry IMU samples, and to those of a lower `rank`.
void StandBack(int rank = 0);

// While it lasts, this thread offers its core to others every 0.1 ms. The kernel often wakes a
// thread on a core that is at work, and does not look there again until its next tick, milliseconds
// later. The offers end after 8 ms, so that a busy computer cannot starve the work.
class Courtesy {
 public:
  Courtesy();
  Courtesy(const Courtesy&) = delete;
  Courtesy& operator=(const Courtesy&) = delete;
  ~Courtesy();
};

}  // namespace surefoot::server
